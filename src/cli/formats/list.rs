//! The `loaders` command.

use pressplay::{Format, Result};
use serde_json::json;

use super::print;
use crate::exit::Exit;
use crate::loader_args::LoaderArgs;

#[derive(clap::Args)]
pub struct List {
    /// Write one JSON object a format
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    loaders: LoaderArgs,
}

impl List {
    pub fn run(self) -> Result<Exit> {
        let loaders = self.loaders.loaders()?;
        let mut formats = loaders.formats();
        formats.sort_by_key(|format| &format.id);
        print(&if self.json { formats.into_iter().map(line).collect() } else { table(&formats) })?;
        Ok(Exit::Good)
    }
}

fn line(format: &Format) -> String {
    format!("{}\n", json!({ "id": format.id, "name": format.name, "proof": format.proof }))
}

fn table(formats: &[&Format]) -> String {
    let ids = formats.iter().map(|format| format.id.len()).fold(2, usize::max);
    let names = formats.iter().map(|format| format.name.chars().count()).fold(4, usize::max);
    let row = |id: &str, name: &str, proof: &str| format!("{id:ids$}  {name:names$}  {proof}\n");
    let rows =
        formats.iter().map(|format| row(&format.id, &format.name, &format.proof.to_string()));
    std::iter::once(row("ID", "NAME", "PROVEN BY")).chain(rows).collect()
}
