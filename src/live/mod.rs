//! The sound card, and the recording of what it hears.
