//! The flags that add formats and switch them off.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use pressplay::{Error, Loaders, Result};

/// More than any spec, and little enough to read from a wrongly named recording.
const MOST_SPEC_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct LoaderArgs {
    /// Add the format that this TOML file describes; it replaces a built-in with the same id
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    loader_spec: Vec<PathBuf>,
    /// Switch off a format that `pressplay loaders` lists, or `own-loader`
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    without: Vec<String>,
}

impl LoaderArgs {
    pub fn loaders(&self) -> Result<Loaders> {
        let mut loaders = Loaders::built_in();
        for (index, id) in self.without.iter().enumerate() {
            if !self.without[..index].contains(id) {
                loaders.remove(id).map_err(|error| {
                    Error::Invalid(format!("--without: {error}; `pressplay loaders` lists them"))
                })?;
            }
        }
        let mut added: Vec<(String, &Path)> = Vec::new();
        for path in &self.loader_spec {
            let id = add(&mut loaders, path)
                .map_err(|error| Error::Invalid(format!("{}: {error}", path.display())))?;
            if let Some((_, other)) = added.iter().find(|other| other.0 == id && other.1 != path) {
                let (first, second) = (other.display(), path.display());
                let clash = format!("{first} and {second} both have the id `{id}`; change one");
                return Err(Error::Invalid(clash));
            }
            added.push((id, path));
        }
        Ok(loaders)
    }
}

fn add(loaders: &mut Loaders, path: &Path) -> Result<String> {
    let mut spec = Vec::new();
    File::open(path)?.take(MOST_SPEC_BYTES).read_to_end(&mut spec)?;
    Ok(loaders.add_spec(spec)?.id.clone())
}
