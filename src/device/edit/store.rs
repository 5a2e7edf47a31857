//! Replaces a file whole or not at all.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, Result, ensure};

/// Puts `new` where `expected` is. `None` stands for no file.
pub fn replace(path: &Path, expected: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
    write(path, expected, new).with_context(|| format!("{} was left as it is", path.display()))
}

fn write(path: &Path, expected: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
    // A link stays a link: it is the file behind it that is replaced.
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let check = || {
        let present = match fs::read(&real) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            read => Some(read?),
        };
        ensure!(present.as_deref() == expected, "it has been changed elsewhere");
        Ok(())
    };
    let Some(new) = new else {
        check()?;
        return Ok(fs::remove_file(&real)?);
    };
    let folder = real.parent().context("it is no file")?;
    fs::create_dir_all(folder)?;
    // Hidden and not called .toml, so that a catalogue never takes it for a dissector.
    let create = |path: &Path| fs::File::create_new(path);
    let mut temporary = tempfile::Builder::new().prefix(".modtap-").make_in(folder, create)?;
    if let Ok(metadata) = fs::metadata(&real) {
        ensure!(!metadata.permissions().readonly(), "it is read-only");
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    temporary.write_all(new)?;
    temporary.as_file().sync_all()?;
    check()?;
    let stored = match expected {
        Some(_) => temporary.persist(&real),
        None => temporary.persist_noclobber(&real),
    };
    Ok(stored.map(drop).map_err(|failure| failure.error)?)
}
