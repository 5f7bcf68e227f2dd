//! The `pressplay` command.

mod console;
mod content;
mod decode;
mod dropped;
mod encode;
mod exit;
mod formats;
mod interrupt;
mod jobs;
mod json;
mod live;
mod loader_args;
mod machine;
mod open;
mod output_args;
mod playback_args;
mod printer;
mod progress;
mod session;
mod signals;
mod table;
mod tape_args;
mod time;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use exit::{EXIT_STATUS, Exit, fail, print};

/// Turns the sound of a Commodore cassette into files while the tape is still playing
#[derive(Parser)]
#[command(name = "pressplay", version, after_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Get the files out of recordings and tape images
    ///
    /// Polarity, level, channel, speed, direction and loader are found by themselves. Without -o,
    /// the results of NAME.wav go into the folder NAME-files. Several inputs are decoded in
    /// parallel, each into a folder of its own.
    #[command(after_help = EXIT_STATUS)]
    Decode(decode::Decode),
    /// Make a TAP or WAV from PRG, T64 or TAP files
    ///
    /// The default Kernal format loads on a real machine as it is, with LOAD. A turbo format holds
    /// the turbo blocks only: that loader must already be running on the machine.
    Encode(encode::Encode),
    #[command(flatten)]
    Live(live::Command),
    #[command(flatten)]
    Formats(formats::Command),
    /// Print the completion script for a shell
    Completions {
        /// The shell that will run the script
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Man,
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let exit = match Cli::try_parse() {
        Ok(cli) => return run(cli.command),
        Err(_) if dropped::are_files(&arguments) => {
            let start = ["pressplay", "decode", "--"].map(Into::into);
            let mut command = Cli::parse_from(start.iter().chain(&arguments)).command;
            if let Command::Decode(decode) = &mut command {
                decode.beside = true;
            }
            run(command)
        }
        Err(usage) if arguments.is_empty() => {
            let _ = usage.print();
            Exit::Failed.into()
        }
        Err(usage) => usage.exit(),
    };
    dropped::keep_window_open(&arguments);
    exit
}

fn run(command: Command) -> ExitCode {
    match command {
        Command::Decode(decode) => decode.run(),
        Command::Encode(encode) => encode.run().into(),
        Command::Live(command) => command.run(),
        Command::Formats(command) => command.run(),
        Command::Completions { shell } => print_rendered(|text| {
            clap_complete::generate(shell, &mut Cli::command(), "pressplay", text);
            Ok(())
        }),
        Command::Man => print_rendered(manual),
    }
}

/// One page that holds the options of every command.
fn manual(page: &mut Vec<u8>) -> io::Result<()> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let whole = clap_mangen::Man::new(cli.clone());
    whole.render_title(page)?;
    whole.render_name_section(page)?;
    whole.render_synopsis_section(page)?;
    whole.render_description_section(page)?;
    for command in cli.get_subcommands() {
        let (part, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        part.render_options_section(&mut text)?;
        writeln!(page, ".SH \"PRESSPLAY {}\"", command.get_name().to_uppercase())?;
        // Each part's own headings become paragraphs under the command's name.
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    writeln!(page, ".SH \"EXIT STATUS\"\n{}", EXIT_STATUS.trim_start_matches("Exit status: "))
}

fn print_rendered(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> ExitCode {
    let mut text = Vec::new();
    let rendered = render(&mut text).map_err(|error| error.to_string());
    rendered.and_then(|()| print(text)).map_or_else(fail, |()| Exit::Good).into()
}
