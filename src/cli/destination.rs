//! Output files.
//!
//! Invariants: a file is written whole or not at all, and never over an input. Files are compared
//! by what they are, however their paths are spelt. A link stays a link.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::diagnostic::Diagnostic;
use crate::load::Loaded;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Where a path leads, once its links are followed.
#[cfg_attr(not(unix), allow(dead_code))]
enum Destination {
    /// The file that standard output is open on. Replacing it would lose what the shell put there.
    StandardOutput,
    StandardError,
    /// A pipe, a device or a descriptor that the shell opened, which is written at its end.
    Stream(PathBuf),
    /// A regular file or a free name, in a folder that has no links in its path.
    File(PathBuf),
}

/// Refuses a path that [`write_file`] would refuse, so that a long run is not wasted.
pub fn check_destination(path: &Path, loaded: &Loaded) -> Result<(), Diagnostic> {
    checked(path, loaded).map(drop)
}

/// Replaces a file in one step, or adds to a stream.
pub fn write_file(path: &Path, contents: &str, loaded: &Loaded) -> Result<(), Diagnostic> {
    let (bytes, _writing) = (contents.as_bytes(), super::watchdog::standby());
    let written = match checked(path, loaded)? {
        Destination::StandardOutput => append(io::stdout(), bytes),
        Destination::StandardError => append(io::stderr(), bytes),
        Destination::Stream(path) => {
            OpenOptions::new().append(true).open(path).and_then(|stream| append(stream, bytes))
        }
        Destination::File(path) => replace(&path, bytes),
    };
    written.map_err(|error| refusal(path, error))
}

/// Whether writing to one of the paths would destroy what was written to the other.
pub fn collide(first: &Path, second: &Path) -> bool {
    match (Destination::of(first), Destination::of(second)) {
        (Ok(Destination::File(first)), Ok(Destination::File(second))) if first == second => true,
        (Ok(Destination::File(_)), _) | (_, Ok(Destination::File(_))) => {
            are_one_file(first, second)
        }
        _ => false,
    }
}

fn checked(path: &Path, loaded: &Loaded) -> Result<Destination, Diagnostic> {
    if path.is_dir() {
        return Err(refusal(path, "it is a folder").help("name a file"));
    }
    let named = loaded.sources.iter().map(|source| Path::new(source.name()));
    if loaded.files().chain(named).any(|input| are_one_file(input, path)) {
        return Err(refusal(path, "it is one of the input files").help("choose another name"));
    }
    Destination::of(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
            refusal(path, "its folder does not exist").help("make the folder first")
        }
        _ => refusal(path, error),
    })
}

fn refusal(path: &Path, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write {}: {why}", path.display()))
}

impl Destination {
    fn of(path: &Path) -> io::Result<Destination> {
        if let Ok(existing) = path.metadata() {
            if let Some(standard) = standard_stream(&existing) {
                return Ok(standard);
            }
            if !existing.is_file() {
                return Ok(Destination::Stream(path.to_owned()));
            }
        }
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let spelling = path.as_os_str().to_string_lossy();
            let name = path.file_name().filter(|_| !spelling.ends_with(std::path::is_separator));
            let folder = folder_of(&path).canonicalize()?;
            let file =
                folder.join(name.filter(|_| folder.is_dir()).ok_or(io::ErrorKind::NotFound)?);
            if folder == Path::new("/dev/fd") || folder.starts_with("/proc") {
                return Ok(Destination::Stream(file));
            }
            match file.read_link() {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Destination::File(file)),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }
}

/// A reader that has gone away is no error.
fn append(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let create = |path: &Path| File::create_new(path);
    let mut draft = tempfile::Builder::new().prefix(".ordlog").make_in(folder_of(path), create)?;
    draft.write_all(contents)?;
    if let Ok(existing) = path.metadata() {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether both paths name one regular file that exists.
fn are_one_file(first: &Path, second: &Path) -> bool {
    let (Ok(one), Ok(other)) = (first.metadata(), second.metadata()) else { return false };
    let by_path = || first.canonicalize().ok() == second.canonicalize().ok();
    one.is_file() && inode(&one).map_or_else(by_path, |it| Some(it) == inode(&other))
}

#[cfg(unix)]
fn inode(file: &Metadata) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    Some((file.dev(), file.ino()))
}

#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<Destination> {
    use std::os::fd::{AsFd, BorrowedFd};
    let is_open_on_file = |descriptor: BorrowedFd| {
        let open = descriptor.try_clone_to_owned().and_then(|it| File::from(it).metadata());
        open.is_ok_and(|open| inode(&open) == inode(file))
    };
    let output = is_open_on_file(io::stdout().as_fd()).then_some(Destination::StandardOutput);
    output.or_else(|| is_open_on_file(io::stderr().as_fd()).then_some(Destination::StandardError))
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> Option<(u64, u64)> {
    None
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<Destination> {
    None
}
