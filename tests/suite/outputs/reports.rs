//! `report.json` and `report.html`.

use std::fs;
use std::process::Command;

use pressplay::Pulse;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::workshop::*;
use crate::support::{Run, decode};

fn run_with_markup_and_damage() -> Run {
    let program = basic(b"<IMG SRC=X>\"'&", b"\x8f </PRE><SCRIPT>ALERT(1)</SCRIPT>");
    let pulses = [kernal(&[program]), holed(turbo(&code(b"", 1, 3000)), 0.6), unknown_format(9000)];
    decode([Workshop::new().wav("tape.wav", pulses.concat())])
}

#[test]
fn the_json_report_lists_each_file_with_its_hash() {
    let run = run_with_markup_and_damage();
    let report: Value = serde_json::from_slice(&fs::read(output(&run, "report")).unwrap()).unwrap();
    assert_eq!(report["version"], 1);
    let files = report["files"].as_array().unwrap();
    assert_eq!(files.len(), 2);
    for file in files {
        let bytes = fs::read(run.folder.path().join(file["path"].as_str().unwrap())).unwrap();
        let hash: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(file["sha256"], hash);
    }
    assert_eq!(files[1]["damage"]["cause"], "dropout");
    assert!(!report["unread"].as_array().unwrap().is_empty());
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_the_report_and_takes_no_markup_from_the_tape() {
    let (run, profile) = (run_with_markup_and_damage(), tempfile::tempdir().unwrap());
    let browser = Command::new("chromium")
        .args([
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-background-networking",
            "--dump-dom",
        ])
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(output(&run, "html"))
        .output();
    let page = Finished::from(browser.unwrap()).stdout;
    assert!(page.contains("<td>&lt;IMG SRC=X&gt;\"'&amp;</td>"), "{page}");
    assert!(page.contains("10 REM &lt;/PRE&gt;&lt;SCRIPT&gt;"));
    assert!(page.contains("data:image/png;base64,") && page.contains("<rect class=\"damaged\""));
    assert!(!page.contains("<img") && !page.contains("<script") && !page.contains("http://"));
}

#[test]
fn the_html_report_of_ninety_minutes_stays_small() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut pulses = Vec::new();
    // Noise in every column is the worst that the picture can hold.
    for _ in 0..1350 {
        pulses.extend((0..400).map(|_| Pulse::new(100.0 + 1900.0 * random.f32())));
        pulses.push(Pulse::new(3.53e6));
    }
    let run = decode([Workshop::new().tap("long.tap", pulses)]);
    assert!(run.all("summary")[0]["seconds"].as_f64().unwrap() > 5400.0);
    assert!(fs::metadata(output(&run, "html")).unwrap().len() < 400_000);
}
