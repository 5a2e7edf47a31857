//! From an id or a path to a dissector.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{BUILT_IN, Catalog, Entry};
use crate::device::{
    BadSpec, Dissector, Source,
    format::{FileError, expected_one_of},
    spec::Spec,
    sunspec,
};

impl Catalog {
    /// Loads `ID|FILE[,OPTION=VALUE...]`.
    pub fn load(&self, spec: &str) -> anyhow::Result<Arc<Dissector>> {
        let Spec { name, options } = Spec::parse(spec);
        if let Some(entry) = self.find(name).filter(|_| options.is_empty()) {
            return Ok(entry.dissector(self).map_err(Clone::clone)?.clone());
        }
        if name.eq_ignore_ascii_case(sunspec::ID) {
            return sunspec::load(self, &options);
        }
        Ok(self.build(&self.source(name)?, &options)?.into())
    }

    /// The dissector of a file that has its bases, with these options and factors.
    pub(in crate::device) fn build(
        &self,
        source: &Source,
        options: &[(&str, &str)],
    ) -> anyhow::Result<Dissector> {
        let file = source.parse()?;
        let bad = |why| BadSpec(format!("{}: {why}", file.id()));
        let mut dissector = file.build(&file.choose(options).map_err(bad)?)?;
        for (factor, value) in options.iter().filter(|(name, _)| !file.has_option(name)) {
            dissector.give(factor, value).map_err(bad)?;
        }
        if let Some(origin) = &mut dissector.origin {
            origin.options =
                options.iter().map(|&(name, value)| (name.into(), value.into())).collect();
            origin.text = source.path().and(source.texts().next()).map(str::to_owned);
        }
        Ok(dissector)
    }

    /// The file that an id or a path stands for, with its bases.
    pub fn source(&self, name: &str) -> anyhow::Result<Source> {
        if let Some(entry) = self.find(name) {
            return Ok(self.with_bases(entry.source()?)?);
        }
        // A shell leaves the ~ of `--device 5=~/mine.toml` as it is.
        let at_home = name.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
        let path = at_home.unwrap_or_else(|| PathBuf::from(name));
        if path.exists() || name.contains(['/', '\\', '.']) {
            return Ok(self.with_bases(Source::open(&path)?)?);
        }
        if Path::new(&format!("{name}.toml")).is_file() {
            let why = format!("unknown device `{name}`: did you mean the file ./{name}.toml?");
            return Err(BadSpec(why).into());
        }
        let ids = expected_one_of(name, self.listed().map(Entry::id));
        Err(BadSpec(format!("unknown device `{name}`: {ids}, or the path of a .toml file")).into())
    }

    /// Attaches the files that `source` builds on.
    pub fn with_bases(&self, source: Source) -> Result<Source, FileError> {
        source.with_bases(&|name, asker| self.base(name, asker))
    }

    /// A user's file looks beside itself first, so that a family works wherever its folder is put.
    /// A built-in file builds only on built-in ones, and so does a file that names its own id.
    fn base(&self, name: &str, asker: &Source) -> Result<Source, String> {
        let open = |path: &Path| Source::open(path).map_err(|error| error.to_string());
        if let Some(path) = asker.path().filter(|_| !asker.has_id(name)) {
            let is_path = name.to_lowercase().ends_with(".toml");
            let beside =
                path.with_file_name(if is_path { name.into() } else { format!("{name}.toml") });
            if beside.is_file() && beside != path {
                return open(&beside);
            }
            if is_path {
                return Err(format!("there is no other file {}", beside.display()));
            }
            if let Some(entry) = self.find(name) {
                return entry.source().map_err(|error| error.to_string());
            }
        }
        let found = BUILT_IN.iter().find(|file| file.id.eq_ignore_ascii_case(name));
        found.map(|file| file.source()).ok_or_else(|| {
            let ids =
                self.entries().iter().map(Entry::id).filter(|id| !id.eq_ignore_ascii_case(name));
            format!("unknown device `{name}`: {}", expected_one_of(name, ids))
        })
    }
}
