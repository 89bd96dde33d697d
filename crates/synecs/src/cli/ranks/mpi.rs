//! The ranks of MPI's world.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Count, Threading};
use synecs_analysis::checkpoint::Store;
use synecs_core::{Opened, Ranks, dismiss, load_new, serve};

use crate::cli::interrupt_flag;
use crate::error::Error;
use crate::load::loader::Loader;
use crate::run::folder::SCENE;
use crate::run::machine;
use crate::run::ranks::{JOINED, Joined};

#[derive(Debug)]
struct World;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Ranks for World {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn count(&self) -> usize {
        world().size() as usize
    }

    fn broadcast(&self, bytes: &mut Vec<u8>) {
        let mut length = bytes.len() as u64;
        world().process_at_rank(0).broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        // An empty vector's address is 1, which Open MPI takes for MPI_IN_PLACE.
        if length > 0 {
            world().process_at_rank(0).broadcast_into(&mut bytes[..]);
        }
    }

    fn send(&self, bytes: &[u8]) {
        world().process_at_rank(0).send(bytes);
    }

    fn receive(&self, rank: usize) -> Vec<u8> {
        world().process_at_rank(rank as mpi::Rank).receive_vec().0
    }

    fn share(&self, own: &[u32]) -> Vec<u32> {
        const TOO_MANY: &str = "one swap holds at most 2 billion spikes";
        let mut lengths: Vec<Count> = vec![0; self.count()];
        let length = Count::try_from(own.len()).expect(TOO_MANY);
        world().all_gather_into(&length, &mut lengths[..]);
        let mut total: Count = 0;
        let start = |&length: &Count| {
            let end = total.checked_add(length).expect(TOO_MANY);
            std::mem::replace(&mut total, end)
        };
        let starts: Vec<_> = lengths.iter().map(start).collect();
        let mut all = vec![0; total as usize];
        world()
            .all_gather_varcount_into(own, &mut PartitionMut::new(&mut all[..], lengths, starts));
        all
    }
}

/// Loads the scene and the checkpoints of the folder that a note names.
fn open(mut note: &[u8], loader: &Loader) -> Result<Opened, Error> {
    let (folder, edition): (String, u64) =
        load_new(&mut note).ok_or_else(|| Error::failed("the ranks run different programs"))?;
    let folder = Path::new(&folder);
    if !folder.join(SCENE).exists() {
        return Err(Error::failed(format!(
            "{} is not here: the results must go to a file system that all ranks share",
            folder.display()
        )));
    }
    Ok(Opened {
        network: loader.load(folder.join(SCENE))?.network.clone(),
        blocks: Arc::new(Store::open_unchecked(folder, edition)?),
        width: machine::width()?,
    })
}

/// Runs the command on the first rank, and has the others serve it.
pub(crate) fn join(_: usize, loader: Loader, command: impl FnOnce(Loader) -> ExitCode) -> ExitCode {
    // A program that has started MPI itself keeps its ranks.
    let Some((_universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return command(loader);
    };
    let (ranks, here): (Arc<dyn Ranks>, _) = (Arc::new(World), world().split_shared(0).size());
    let work = || {
        if ranks.rank() > 0 {
            // The first rank decides when a signal ends the run, and needs the others for its checkpoint.
            drop(interrupt_flag());
            serve(&ranks, |note| {
                open(note, &loader).map_err(|error| error.kind().because(error.cause()))
            });
            return ExitCode::SUCCESS;
        }
        if ranks.count() > 1 {
            JOINED.get_or_init(|| Joined {
                ranks: ranks.clone(),
                here: here as usize,
            });
        }
        let code = command(loader);
        dismiss(&*ranks);
        code
    };
    // The panic's message has been printed. Leaving in good order would wait for the others.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| world().abort(1))
}
