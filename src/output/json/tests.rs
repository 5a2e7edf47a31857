use std::{
    env, fs,
    path::{Path, PathBuf},
};

use schemars::generate::SchemaSettings;

use super::*;

/// The output of `modtap --format json`, or one line of `--format jsonl`.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum Report<'a> {
    Document {
        #[schemars(extend("required" = ["schema"]))]
        header: Entry<'a, Summary<'a>>,
        /// In bus order.
        events: Vec<Entry<'a, Summary<'a>>>,
        /// Missing only if the disk ran full.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schemars(extend("required" = ["bytes"]))]
        summary: Option<Box<Entry<'a, Summary<'a>>>>,
    },
    Line(Entry<'a, Summary<'a>>),
    News(alarm::News<'a>),
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn the_published_schema_is_that_of_the_types() {
    let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
    let schema = serde_json::to_string_pretty(&generator.into_root_schema_for::<Report>()).unwrap();
    let path = in_repository("docs/report.schema.json");
    if env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(&path, schema.clone() + "\n").unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap().lines().eq(schema.lines());
    assert!(is_current, "run `UPDATE_SCHEMA=1 cargo test --lib schema`");
}
