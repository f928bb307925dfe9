//! Stores a picture without ever leaving half of one.

use crate::error::{Error, ErrorKind};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

pub fn check_name(path: &Path) -> Result<(), Error> {
    if path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Ok(());
    }
    Err(Error::invalid(
        format!("pictures are SVG, which `{}` is not named as", path.display()),
        "end the name in `.svg`, and convert the file if you need another format",
    ))
}

pub fn replace(path: &Path, text: &str) -> Result<(), Error> {
    write_and_rename(path, text).map_err(|error| {
        let remedy = match error.kind() {
            io::ErrorKind::NotFound => "create its folder first",
            _ => "check the path, its permissions and the space on the disk",
        };
        Error::new(ErrorKind::Io, format!("cannot write `{}`: {error}", path.display()), remedy)
    })
}

fn write_and_rename(path: &Path, text: &str) -> io::Result<()> {
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);

    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A pipe or a device must stay what it is.
        return fs::write(path, text);
    } else if old.is_some() {
        // A rename would get past the protection of the file itself.
        File::options().append(true).open(path)?;
    }
    // So that a link goes on pointing at the picture.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_file_name(format!(".iode-{}-{number}.tmp", std::process::id()));

    let mut file = File::create_new(&draft)?;
    let written = file.write_all(text.as_bytes());
    let written =
        written.and_then(|()| old.map_or(Ok(()), |it| file.set_permissions(it.permissions())));
    drop(file);
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| drop(fs::remove_file(&draft)))
}
