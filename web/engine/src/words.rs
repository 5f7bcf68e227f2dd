//! The library's advice, reworded where it names a flag or a key of the command.

use pressplay::Cause;
use pressplay::monitor::Advice;

pub fn after_damage(cause: Cause) -> &'static str {
    match cause {
        Cause::Dropout => "clean the head, record another take and add it here",
        Cause::Noise => "set level and azimuth while listening, then record another take",
        other => other.advice(),
    }
}

pub fn while_listening(advice: Advice) -> String {
    match advice {
        Advice::FallenSilent => "No signal. If the tape has ended, press Finish.".into(),
        Advice::WeakTreble => {
            "The treble is weak, or lost in hiss: clean the head, then raise the alignment score."
                .into()
        }
        other => other.to_string(),
    }
}
