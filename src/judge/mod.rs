//! The one place where evidence becomes a status. `docs/evidence.md` explains the rules.
//!
//! | Question | Evidence |
//! |---|---|
//! | Is this a block at all? | [`Signs`], which add up to a [`Presence`] |
//! | Is it whole? | Its [`Ending`] |
//! | Are its bytes right? | Its [`Check`], and the [`Risk`] that its pulses leave |
//!
//! What comes to light later is an [`Objection`], which can only lower a [`Verdict`].

mod evidence;
mod objection;
mod presence;
mod verdict;

pub(crate) use evidence::{Check, Ending, Evidence, Risk};
pub(crate) use objection::Objection;
pub(crate) use presence::{Before, LeadIn, Presence, Signs};
pub(crate) use verdict::{Flaw, Verdict, differences, joined};
