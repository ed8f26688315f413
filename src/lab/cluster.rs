//! The processes that share a run: one, or all that `mpirun` or `srun` started.

use anyhow::{Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{bad_input, is_bad_input};

/// Carries bytes between the processes.
pub(crate) trait Transport {
    /// This process's number, from zero.
    fn rank(&self) -> usize;

    /// Waits for every process to call this, and returns their bytes in the order of their ranks.
    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
}

/// All processes run the same steps on the same shared facts, and the first one does the writing.
pub(crate) struct Cluster(Option<Box<dyn Transport>>);

/// An error on its way to the other processes.
#[derive(Serialize, Deserialize)]
struct Failure {
    message: String,
    is_bad_input: bool,
}

impl Cluster {
    /// Joins the other processes, if an MPI launcher started this one.
    pub(crate) fn join() -> Result<Self> {
        launched_transport().map(Self)
    }

    pub(crate) fn over(transport: Option<Box<dyn Transport>>) -> Self {
        Self(transport)
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |transport| transport.rank())
    }

    pub(crate) fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// This process's value, provided that no other has failed.
    pub(crate) fn all_succeed<T>(&self, own: Result<T>) -> Result<T> {
        let mut value = None;
        self.share(own.map(|own| value = Some(own)))?;
        Ok(value.expect("sharing a failure fails"))
    }

    /// Every process's value, by rank. If one has failed they all fail, so none is left waiting.
    pub(crate) fn share<T: Serialize + DeserializeOwned>(&self, own: Result<T>) -> Result<Vec<T>> {
        let Some(transport) = &self.0 else {
            return own.map(|value| vec![value]);
        };
        let message = own.as_ref().map_err(|error| Failure {
            message: format!("{error:#}"),
            is_bad_input: is_bad_input(error),
        });
        let all = transport.all_gather(&serde_json::to_vec(&message)?);
        own?;
        let received = all.iter().enumerate().map(|(rank, bytes)| {
            serde_json::from_slice::<Result<T, Failure>>(bytes)?.map_err(|failure| {
                let message = format!("rank {rank} failed: {}", failure.message);
                if failure.is_bad_input {
                    bad_input!("{message}")
                } else {
                    anyhow!(message)
                }
            })
        });
        received.collect()
    }
}

/// Other launchers also start independent jobs, so only Open MPI's own is taken as a mistake.
#[cfg(not(feature = "mpi"))]
fn launched_transport() -> Result<Option<Box<dyn Transport>>> {
    match std::env::var("OMPI_COMM_WORLD_SIZE") {
        Ok(size) if size != "1" => Err(bad_input!(
            "mpirun started {size} copies, but this build would do all the work in each; \
             install with `--features mpi`"
        )),
        _ => Ok(None),
    }
}

#[cfg(feature = "mpi")]
fn launched_transport() -> Result<Option<Box<dyn Transport>>> {
    // Started any other way, MPI would spend time on a helper process that nothing needs.
    const LAUNCHER_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
    if LAUNCHER_VARIABLES
        .iter()
        .all(|name| std::env::var_os(name).is_none())
    {
        return Ok(None);
    }
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
        .ok_or_else(|| anyhow!("MPI cannot be started twice in one process"))?;
    Ok(Some(Box::new(universe)))
}

#[cfg(feature = "mpi")]
impl Transport for mpi::environment::Universe {
    fn rank(&self) -> usize {
        mpi::traits::Communicator::rank(&self.world()) as usize
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        use mpi::traits::{Communicator, CommunicatorCollectives};

        let world = self.world();
        let mut lengths = vec![0; world.size() as usize];
        world.all_gather_into(&(bytes.len() as mpi::Count), &mut lengths[..]);
        let mut total = 0;
        let mut starts = Vec::new();
        for length in &lengths {
            starts.push(total);
            total += length;
        }
        let mut all = vec![0; total as usize];
        let mut parts = mpi::datatype::PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        world.all_gather_varcount_into(bytes, &mut parts);
        let parts = starts.iter().zip(&lengths);
        parts
            .map(|(&start, &length)| all[start as usize..][..length as usize].to_vec())
            .collect()
    }
}
