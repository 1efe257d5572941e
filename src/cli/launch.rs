//! `--processes`: a whole cluster on this machine's loopback.
//!
//! The command is process 0, and starts the others with its own arguments. Each of them binds a free
//! port and prints it; then it reads its job, net included, from standard input. So no port is
//! guessed, the secret touches no disk, and the net is parsed once, even if it came from a pipe.
//! The end of that input tells a process that the command is gone.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::cli::flags::limits::Limits;
use crate::cli::output::terminal;
use crate::explicit::{CanonicalNet, Cluster, fresh_secret};
use crate::{Budget, Error, Net, Result};

/// Set for the processes that the command starts, to their number.
const ROLE: &str = "TOKENFIRE_STARTED_AS";

/// If an interpreter hosts the command: that program, and the arguments with which it was started.
pub(super) static HOST: OnceLock<(OsString, Vec<OsString>)> = OnceLock::new();

#[derive(Serialize, Deserialize)]
struct Job {
    addresses: Vec<String>,
    secret: String,
    net: CanonicalNet,
    max_memory: u64,
    threads: usize,
}

/// The started processes. None outlives this.
pub(super) struct Workers(Vec<Child>);

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| child.stdin = None);
        let started = Instant::now();
        for child in &mut self.0 {
            while matches!(child.try_wait(), Ok(None)) && started.elapsed() < Duration::from_secs(2) {
                std::thread::sleep(Duration::from_millis(1));
            }
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

fn failed(error: io::Error) -> Error {
    Error::Machine(format!("cannot start the processes: {error}"))
}

fn listen() -> io::Result<(TcpListener, String)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?.to_string();
    Ok((listener, address))
}

/// Starts the processes from 1 on. Gives process 0 its cluster, and its share of the machine.
pub(super) fn start(
    processes: usize,
    net: &Net,
    limits: &Limits,
    budget: &Budget,
) -> Result<(Workers, Cluster, Budget)> {
    let max_memory = limits.max_memory.unwrap_or(budget.max_memory() / processes as u64);
    let threads = limits.threads.map_or(budget.threads() / processes, usize::from);
    let (listener, own) = listen().map_err(failed)?;
    let mut workers = Workers(Vec::new());
    let mut job =
        Job { addresses: vec![own], secret: fresh_secret()?, net: CanonicalNet::of(net), max_memory, threads };
    workers.spawn(processes, &mut job).map_err(failed)?;
    let cluster = Cluster { listener: Some(listener), ..Cluster::new(job.addresses, 0, job.secret.as_bytes())? };
    Ok((workers, cluster, budget.clone().with_max_memory(max_memory).with_threads(threads)))
}

impl Workers {
    fn spawn(&mut self, processes: usize, job: &mut Job) -> io::Result<()> {
        let (program, arguments) = match HOST.get() {
            Some(host) => host.clone(),
            None => (std::env::current_exe()?.into(), std::env::args_os().skip(1).collect()),
        };
        for index in 1..processes {
            let mut command = Command::new(&program);
            command.args(&arguments).env(ROLE, index.to_string());
            self.0.push(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        }
        for said in self.0.iter_mut().filter_map(|child| child.stdout.take()) {
            let address = BufReader::new(said).lines().next();
            job.addresses.push(address.ok_or_else(|| io::Error::other("one has ended at once"))??);
        }
        let text = serde_json::to_string(job)? + "\n";
        self.0.iter_mut().filter_map(|child| child.stdin.as_mut()).try_for_each(|pipe| pipe.write_all(text.as_bytes()))
    }
}

/// This process's number, if the command started it.
pub(super) fn role() -> Option<usize> {
    std::env::var(ROLE).ok()?.parse().ok()
}

/// What a started process needs for its part of the search.
pub(super) fn join_as_worker(index: usize, limits: &Limits) -> Result<(Net, Cluster, Budget)> {
    // Ctrl-C reaches the whole group of processes, and must not kill one that the others expect.
    let budget = limits.budget().with_progress(|_| {});
    let (listener, own) = listen().map_err(failed)?;
    let mut text = String::new();
    terminal::print(own + "\n")?;
    io::stdin().read_line(&mut text).map_err(failed)?;
    let watched = budget.clone();
    let watch = move || {
        let _ = io::stdin().read_line(&mut String::new());
        watched.cancel();
    };
    std::thread::Builder::new().spawn(watch).map_err(failed)?;
    let job: Job = serde_json::from_str(&text).map_err(|error| failed(error.into()))?;
    let cluster = Cluster { listener: Some(listener), ..Cluster::new(job.addresses, index, job.secret.as_bytes())? };
    Ok((job.net.to_net()?, cluster, budget.with_max_memory(job.max_memory).with_threads(job.threads)))
}
