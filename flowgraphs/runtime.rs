//! Runs a flowgraph on FutureSDR's runtime, with no log output, and returns the cause of any
//! failure.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use anyhow::{Result, anyhow};
use futuresdr::futures::FutureExt;
use futuresdr::prelude::{BlockId, Flowgraph, Runtime, mpsc};
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};
use futuresdr::runtime::{FlowgraphMessage, config};
use futuresdr::tracing::subscriber::set_global_default;

use super::error_log::{ErrorLog, with_logged_error};
use crate::blocks::{Control, Snapshot, Watch};

/// The blocks of each of these lists share a thread, and all others share one more. The radio's two ends
/// have their own. If any thread could run any block, a burst would move to another core's cache at
/// nearly every stage.
const THREAD_BLOCKS: [&[&str]; 2] = [
    &[
        "ToneCanceller",
        "FrameSync",
        "OfdmDemodulator",
        "ChannelEstimator",
        "Tracker",
        "Demapper",
        "Probe",
    ],
    &[
        "RelayDecoder",
        "UserDecoder",
        "DestinationDecoder",
        "NoteSink",
    ],
];

/// An empty flowgraph. Unlike `Flowgraph::new`, this keeps FutureSDR from listening on a port.
pub fn new_flowgraph() -> Flowgraph {
    config::set("ctrlport_enable", false);
    Flowgraph::new()
}

/// Stops FutureSDR from reading `./config.toml` as its own settings. It does so in any program, and
/// panics on a value there that it does not know.
///
/// If that file exists, the process leaves its working folder for a moment. So call this at the
/// start of `main`, before any other thread or block is made.
pub fn ignore_local_config() {
    if Path::new("config.toml").exists()
        && let (Ok(home), Ok(empty)) = (std::env::current_dir(), tempfile::tempdir())
        && std::env::set_current_dir(&empty).is_ok()
    {
        // FutureSDR reads the file once, at the first use of its settings.
        config::config();
        let _ = std::env::set_current_dir(home);
    }
}

/// Runs a flowgraph to its end, and returns the cause if a block fails. A panic in a block also
/// ends the run, where FutureSDR alone would hang. Pass the `control` that the blocks were given,
/// or a default one if they take none.
///
/// FutureSDR requires a `tracing` subscriber, so a silent one is installed if the program has none.
/// If the program has its own, errors in blocks from other crates are logged there.
pub fn run(flowgraph: Flowgraph, control: &Control) -> Result<()> {
    let _ = set_global_default(ErrorLog);
    keep_freed_memory();
    let logged_error = Arc::new(OnceLock::new());
    let scheduler = Supervisor {
        listed: THREAD_BLOCKS.map(|_| SmolScheduler::new(1, false)),
        others: SmolScheduler::new(1, false),
        control: control.clone(),
        logged_error: logged_error.clone(),
    };
    let ended = Runtime::with_scheduler(scheduler).run(flowgraph);
    control.outcome()?;
    ended.map(drop).map_err(|error| match logged_error.get() {
        Some(logged_error) => anyhow!("a block failed: {logged_error}"),
        None => error.into(),
    })
}

/// Raises glibc's dynamic trim threshold, which is twice the largest block that it has seen freed.
/// With a low threshold, each burst's buffers would go back to the system and be paged in again.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

/// A node's flowgraph, ready to run.
pub struct Node<S> {
    pub(super) runnable: Runnable,
    status: Watch<S>,
}

/// A [`Node`] without its status, so that nodes of different kinds fit in one list.
pub(crate) struct Runnable {
    flowgraph: Flowgraph,
    control: Control,
}

impl Runnable {
    pub(crate) fn run(self) -> Result<()> {
        run(self.flowgraph, &self.control)
    }
}

impl<S> Node<S> {
    pub(super) fn new(flowgraph: Flowgraph, control: Control, status: Watch<S>) -> Self {
        Self {
            runnable: Runnable { flowgraph, control },
            status,
        }
    }

    /// The node's counts and measurements. They stay readable after it has ended, however it did.
    pub fn status(&self) -> Watch<S> {
        self.status.clone()
    }

    pub(crate) fn snapshot(&self) -> Watch<Snapshot> {
        self.runnable.control.snapshot.clone()
    }

    /// Runs until the exchange is over, the node gives up, or it is asked to stop.
    pub fn run(self) -> Result<()> {
        self.runnable.run()
    }
}

/// FutureSDR's scheduler, with every block's panic turned into an error.
#[derive(Clone)]
struct Supervisor {
    /// The threads of [`THREAD_BLOCKS`], and that of the other blocks.
    listed: [SmolScheduler; THREAD_BLOCKS.len()],
    others: SmolScheduler,
    control: Control,
    /// The error logged by the first block that ended with one.
    logged_error: Arc<OnceLock<String>>,
}

impl Scheduler for Supervisor {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        runtime: &mpsc::Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let start = |mut block: Box<dyn Block>| {
            let (runtime, control, blocking) =
                (runtime.clone(), self.control.clone(), block.is_blocking());
            let list = THREAD_BLOCKS
                .iter()
                .position(|names| names.contains(&block.type_name()));
            let first_error = self.logged_error.clone();
            let task = async move {
                let work = AssertUnwindSafe(block.run(runtime.clone())).catch_unwind();
                let (outcome, logged_error) = with_logged_error(work).await;
                if let Some(logged_error) = logged_error {
                    first_error.get_or_init(|| logged_error);
                }
                if let Err(panic) = outcome {
                    control.fail(anyhow!(
                        "the block {} failed: {}",
                        block.type_name(),
                        describe(&*panic)
                    ));
                    // If the runtime has gone, there is nothing left to stop.
                    let _ = runtime
                        .send(FlowgraphMessage::BlockError {
                            block_id: block.id(),
                        })
                        .await;
                }
                (block.id(), block)
            };
            match list {
                _ if blocking => self.spawn_blocking(task),
                Some(list) => self.listed[list].spawn(task),
                None => self.spawn(task),
            }
        };
        blocks.into_iter().map(start).collect()
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.others.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.others.spawn_blocking(future)
    }
}

fn describe(panic: &dyn Any) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a panic")
}

#[cfg(test)]
mod tests {
    use futuresdr::blocks::{Apply, FileSink, NullSink, NullSource};
    use futuresdr::prelude::connect;

    use super::*;

    #[test]
    fn a_blocks_error_ends_the_flowgraph_with_its_cause() -> Result<()> {
        let mut fg = new_flowgraph();
        let (source, sink) = (
            NullSource::<u8>::new(),
            FileSink::<u8>::new("Cargo.toml/inside"),
        );
        connect!(fg, source > sink);
        let cause = run(fg, &Control::default()).unwrap_err().to_string();
        assert!(
            cause.contains("FileSink") && cause.contains("directory"),
            "{cause}"
        );
        Ok(())
    }

    /// A process has one logger and one reading of the settings, so this starts another.
    #[test]
    fn building_leaves_the_logger_and_the_working_folder_to_the_program() -> Result<()> {
        const INSIDE: &str = "PNC_TEST_IN_OWN_PROCESS";
        if std::env::var_os(INSIDE).is_some() {
            new_flowgraph();
            assert_eq!(config::config().queue_size, 77);
            return Ok(set_global_default(ErrorLog)?);
        }
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("config.toml"), "queue_size = 77")?;
        let output = std::process::Command::new(std::env::current_exe()?)
            .arg("building_leaves_the_logger")
            .env(INSIDE, "")
            .current_dir(&folder)
            .output()?;
        let said = String::from_utf8_lossy(&output.stdout);
        assert!(said.contains("1 passed; 0 failed"), "{said}");
        Ok(())
    }

    #[test]
    fn a_panic_in_any_block_ends_the_flowgraph_with_its_message() -> Result<()> {
        let mut fg = new_flowgraph();
        let (source, sink) = (NullSource::<u8>::new(), NullSink::<u8>::new());
        let broken = Apply::new(|byte: &u8| -> u8 { panic!("cannot stand {byte}") });
        connect!(fg, source > broken > sink);
        let cause = run(fg, &Control::default()).unwrap_err().to_string();
        assert_eq!(cause, "the block Apply failed: cannot stand 0");
        assert!(!config::config().ctrlport_enable);
        Ok(())
    }

    #[test]
    fn the_names_of_the_threads_blocks_are_those_that_futuresdr_gives() {
        use futuresdr::runtime::__private::KernelInterface;

        use crate::blocks::*;
        use crate::link::Uplink;

        let front = [
            ToneCanceller::type_name(),
            FrameSync::type_name(),
            OfdmDemodulator::type_name(),
            ChannelEstimator::type_name(),
            Tracker::type_name(),
            Demapper::type_name(),
            Probe::type_name(),
        ];
        let decoders = [
            RelayDecoder::type_name(),
            UserDecoder::type_name(),
            DestinationDecoder::type_name(),
            NoteSink::<Uplink>::type_name(),
        ];
        assert_eq!(THREAD_BLOCKS, [&front[..], &decoders[..]]);
    }
}
