//! The `pressplay` command.

mod live;

fn main() {}
