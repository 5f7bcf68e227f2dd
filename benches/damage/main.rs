//! `cargo bench --bench damage [SEED]`: how often a damaged block comes out wrong and is called good.

mod trial;

const BLOCKS: usize = 300;

fn main() {
    let seed = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(0);
    println!("| Format | Right | Wrong, `ok` or `repaired` | Wrong, `unverified` |");
    println!("|---|---|---|---|");
    for id in trial::formats() {
        let trial::Tally { right, wrong_verified, wrong_unverified } =
            trial::run(&id, BLOCKS, seed);
        println!("| `{id}` | {right} | {wrong_verified} | {wrong_unverified} |");
    }
}
