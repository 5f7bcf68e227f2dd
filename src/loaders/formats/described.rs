//! The built-in formats that are plain data.

pub(super) const ALL: &[&str] =
    &[include_str!("blue_ribbon.toml"), include_str!("rasterload.toml")];
