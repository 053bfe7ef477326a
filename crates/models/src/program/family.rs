//! A program together with every process that it starts.

use std::process::{Child, Command};

#[cfg(unix)]
use rustix::process::{Pid, Signal, kill_process_group};

/// Waits for its standard input to close, which it does when this process ends, however that comes
/// about. Then it ends its own process group.
#[cfg(unix)]
const KEEPER: &str =
    "trap '' HUP INT TERM; read -r line; kill -s INT 0; sleep 1; kill -s TERM 0; sleep 1; kill -s KILL 0";

/// A process group, all of which is killed when this is dropped.
///
/// The terminal's Ctrl-C does not reach another group, so this one is led by a keeper: a shell that
/// passes on the end of this process. The group's number stays ours until the keeper is reaped.
pub(super) struct Family {
    /// `None` on a system without process groups or without a shell.
    keeper: Option<Child>,
}

#[cfg(unix)]
impl Family {
    /// Makes `command` start in a new family.
    pub(super) fn adopt(command: &mut Command) -> Self {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;

        let keeper = Command::new("/bin/sh")
            .args(["-c", KEEPER])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .ok();
        if let Some(keeper) = &keeper {
            command.process_group(Pid::from_child(keeper).as_raw_pid());
        }
        Self { keeper }
    }

    /// Asks every process to end, which leaves it the chance to clean up.
    pub(super) fn terminate(&self) {
        self.send(Signal::TERM);
    }

    fn kill(&self) {
        self.send(Signal::KILL);
    }

    fn send(&self, signal: Signal) {
        if let Some(keeper) = &self.keeper {
            // It fails only if no process is left.
            let _ = kill_process_group(Pid::from_child(keeper), signal);
        }
    }
}

#[cfg(not(unix))]
impl Family {
    pub(super) fn adopt(_command: &mut Command) -> Self {
        Self { keeper: None }
    }

    pub(super) fn terminate(&self) {}

    fn kill(&self) {}
}

impl Drop for Family {
    fn drop(&mut self) {
        self.kill();
        if let Some(keeper) = &mut self.keeper {
            let _ = keeper.wait();
        }
    }
}
