//! Times as people type them.

use pressplay::Seconds;

/// Seconds, `m:ss` or `h:mm:ss`, with any fraction.
pub fn time(text: &str) -> Result<Seconds, String> {
    let mut seconds = 0.0;
    for (place, part) in text.split(':').enumerate() {
        let limit = if place == 0 { 1e9 } else { 60.0 };
        match part.parse::<f64>() {
            Ok(value) if place < 3 && (0.0..limit).contains(&value) => {
                seconds = seconds * 60.0 + value;
            }
            _ => return Err("expected seconds or m:ss, such as 90 or 1:30.5".to_owned()),
        }
    }
    Ok(Seconds(seconds))
}

/// The same, for a time that cannot be zero.
pub fn length_of_time(text: &str) -> Result<Seconds, String> {
    Some(time(text)?).filter(|time| time.0 > 0.0).ok_or("it must be above 0".into())
}
