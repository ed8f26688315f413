//! The `pnc` program.

fn main() -> std::process::ExitCode {
    pnc_sdr::run_command_line()
}
