//! `report.html`: one page that needs no script, no network and no other file.

use std::fmt::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::chart;
use super::escape::Escaped;
use super::picture::Picture;
use crate::coverage::Coverage;
use crate::event::FileKind;
use crate::units::Seconds;
use crate::writers::record::{FileRecord, Record};

/// The rest of a longer list is in `report.json`.
const MOST_ITEMS: usize = 100;
const MOST_RANGES: usize = 8;

/// A link to a file beside the report. Our own names need no percent-encoding.
fn link(name: &str) -> String {
    format!(r#"<a href="./{0}">{0}</a>"#, Escaped(name))
}

/// `text` with what stands between backticks set as code.
fn with_code(text: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => Escaped(part).to_string(),
        _ => format!("<code>{}</code>", Escaped(part)),
    };
    text.split('`').enumerate().map(part).collect()
}

pub(in crate::writers) fn page(record: &Record, picture: &Picture) -> Result<String, fmt::Error> {
    let has_no_name = record.inputs.iter().all(|input| input == "-");
    let title = if has_no_name { "Tape".to_owned() } else { record.inputs.join(", ") };
    let (title, style) = (Escaped(&title), include_str!("report.css"));
    let mut out = format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
<h1>{title}</h1>
"#
    );
    overview(record, &mut out)?;
    screens(record, &mut out)?;
    out.push_str("<div class=\"wide\">");
    chart::draw(record, picture, &mut out)?;
    out.push_str("</div>\n<p class=\"legend\">");
    for (class, meaning) in [
        ("ok", "checksum holds"),
        ("repaired", "holds after mending"),
        ("unverified", "no checksum"),
        ("damaged", "a line marks where it starts"),
        ("unread", "no loader took it"),
    ] {
        write!(out, r#"<span class="status {class}">{class}</span> {meaning} &ensp;"#)?;
    }
    out.push_str("</p>\n");
    files(record, &mut out)?;
    let unread = record.unread.iter().map(|unread| {
        format!("{} to {}: {} pulses", Seconds(unread.start), Seconds(unread.end), unread.pulses)
    });
    list("Signal that no loader read", unread, &mut out)?;
    list("The tape's own loaders", record.boots.iter().map(|boot| boot.message.clone()), &mut out)?;
    let problems = record.problems.iter().map(|p| format!("At {}: {}", Seconds(p.at), p.message));
    list("Trouble with the input", problems, &mut out)?;
    listings(record, &mut out)?;
    writeln!(out, "<footer>Made by {}.</footer>\n</html>", record.generator)?;
    Ok(out)
}

fn overview(record: &Record, out: &mut String) -> fmt::Result {
    let found = match record.files.len() {
        0 => "No files".to_owned(),
        1 => "1 file".to_owned(),
        files => format!("{files} files"),
    };
    write!(out, "<p>{found} in {} of tape", Seconds(record.seconds - record.start))?;
    match record.damaged() {
        0 if record.files.is_empty() => out.push('.'),
        0 => out.push_str(", none damaged."),
        damaged => write!(out, r#", <span class="status damaged">{damaged} damaged</span>."#)?,
    }
    if let Some(percent) = record.coverage.unread_percent() {
        write!(
            out,
            r#" <span class="status unread">No loader read {percent} of the signal</span>"#
        )?;
        write!(out, " ({}). Try: {}.", record.coverage.unread(), with_code(Coverage::ADVICE))?;
    }
    if record.speed_corrected {
        out.push_str(" The deck ran off speed: the picture shows that, and the TAP is corrected.");
    }
    let whole = [&record.tap, &record.idx, &record.clean, &record.t64];
    let links: Vec<_> = whole
        .into_iter()
        .flatten()
        .chain(&record.d64)
        .chain(&record.split)
        .map(|name| link(name))
        .collect();
    writeln!(out, "<br>{}</p>", links.join(" · "))
}

fn screens(record: &Record, out: &mut String) -> fmt::Result {
    record.screens.iter().try_for_each(|screen| {
        let (path, at, png) =
            (Escaped(&screen.path), Seconds(screen.at), BASE64_STANDARD.encode(&screen.png));
        write!(out, r#"<a href="./{path}"><img class="screen" alt="The loading screen at {at}" "#)?;
        writeln!(out, r#"src="data:image/png;base64,{png}"></a>"#)
    })
}

fn files(record: &Record, out: &mut String) -> fmt::Result {
    if record.files.is_empty() {
        return Ok(());
    }
    out.push_str(
        "<h2>Files</h2>\n<div class=\"wide\"><table>\n<thead><tr><th class=\"right\">#\
         <th class=\"right\">Time<th>Loader<th>Name<th>Addresses<th class=\"right\">Bytes<th>Status\
         <th>Saved as</thead>\n",
    );
    for file in &record.files {
        let FileRecord { number, length, status, .. } = file;
        let addresses = match file.load {
            Some(load) => {
                format!("{load}–${:04X}", load.0.wrapping_add(length.saturating_sub(1) as u16))
            }
            None if file.kind == FileKind::Sequential => "SEQ".to_owned(),
            None => "unknown".to_owned(),
        };
        let (loader, name) = (Escaped(&file.loader), Escaped(file.name.as_deref().unwrap_or("")));
        write!(out, r#"<tbody id="file-{number}"><tr><td class="right">{number}"#)?;
        write!(
            out,
            r#"<td class="right">{}<td>{loader}<td>{name}<td>{addresses}"#,
            Seconds(file.start)
        )?;
        write!(
            out,
            r#"<td class="right">{length}<td class="status {status}">{status}<td>{}"#,
            link(&file.path)
        )?;
        let remarks = remarks(file);
        if !remarks.is_empty() {
            write!(
                out,
                r#"<tr><td colspan="2"><td class="remark" colspan="6">{}"#,
                remarks.join("<br>")
            )?;
        }
        out.push_str("</tbody>\n");
    }
    writeln!(out, "</table></div>")
}

fn remarks(file: &FileRecord) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(damage) = &file.damage {
        remarks.push(format!("At {} {}.", Seconds(damage.at), damage.cause));
        let range = |[start, end]: &[usize; 2]| format!("{start}–{}", end.saturating_sub(1));
        let ranges: Vec<_> = damage.doubtful.iter().take(MOST_RANGES).map(range).collect();
        if !ranges.is_empty() {
            let more = if damage.doubtful.len() > MOST_RANGES { " and more" } else { "" };
            remarks.push(format!("In doubt: bytes {}{more}.", ranges.join(", ")));
        }
        remarks.push(format!("Try: {}.", with_code(damage.cause.advice())));
    }
    remarks.extend(file.notes.iter().map(|note| Escaped(note).to_string()));
    remarks.extend(
        file.header.iter().map(|header| format!("Boot code from the header: {}", link(header))),
    );
    remarks
}

fn list(
    title: &str,
    items: impl ExactSizeIterator<Item = String>,
    out: &mut String,
) -> fmt::Result {
    let count = items.len();
    if count == 0 {
        return Ok(());
    }
    writeln!(out, "<h2>{title}</h2>\n<ul>")?;
    items.take(MOST_ITEMS).try_for_each(|item| writeln!(out, "<li>{}", Escaped(&item)))?;
    if count > MOST_ITEMS {
        writeln!(out, "<li>and {} more", count - MOST_ITEMS)?;
    }
    writeln!(out, "</ul>")
}

fn listings(record: &Record, out: &mut String) -> fmt::Result {
    let listed = record.files.iter().filter_map(|file| Some((file, file.listing.as_ref()?)));
    for (index, (file, path)) in listed.enumerate() {
        if index == 0 {
            out.push_str("<h2>BASIC listings</h2>\n");
        }
        let open = if index == 0 { " open" } else { "" };
        write!(
            out,
            "<details{open}><summary>{} {}</summary>",
            file.number,
            Escaped(&file.label())
        )?;
        write!(out, "<pre>{}", Escaped(&file.excerpt))?;
        if !file.excerpt_is_whole {
            write!(out, "… the rest is in {}", link(path))?;
        }
        out.push_str("</pre></details>\n");
    }
    Ok(())
}
