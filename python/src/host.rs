//! Long work on threads of its own, while the calling thread runs its Python and listens for Ctrl-C.
//!
//! A user's simulator so runs where it was called from: it need not be thread-safe, a debugger can stop
//! in it, and Ctrl-C reaches it. Each piece of work has its own pool, so a forked process can work too.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use pyo3::prelude::*;
use tsbench::Error;
use tsbench::ts_core::Stop;

use crate::convert::exception;

/// The time between two looks for a signal.
const PAUSE: Duration = Duration::from_millis(50);
/// As much as a program's main thread has.
const STACK: usize = 8 << 20;

/// What the calling thread does now and then while it waits.
type Meanwhile<'a> = &'a dyn Fn() -> PyResult<()>;

enum Message {
    Call(Box<dyn FnOnce(Python) -> PyResult<()> + Send>),
    Ended,
}

/// The calling thread, as the work sees it.
#[derive(Clone)]
pub(crate) struct Host {
    messages: Sender<Message>,
    stop: Stop,
}

impl Host {
    /// Has the calling thread do `call`. An exception ends the work, and is raised in place of its result.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> T {
        let (reply, answer) = channel();
        let stop = self.stop.clone();
        // The stop comes before the reply is dropped, or the unwinding could be stored as a failure.
        let call = move |py: Python| {
            let value = call(py).inspect_err(|_| stop.request())?;
            _ = reply.send(value);
            Ok(())
        };
        _ = self.messages.send(Message::Call(Box::new(call)));
        answer.recv().unwrap_or_else(|_| resume_unwind(Box::new("the work was stopped")))
    }
}

/// The next item, or `None` if no more can come. A signal's exception ends the wait.
fn receive<T: Send>(py: Python, receiver: &mut Receiver<T>, meanwhile: Meanwhile) -> PyResult<Option<T>> {
    loop {
        py.check_signals()?;
        meanwhile()?;
        let receiver = &mut *receiver;
        match py.detach(move || receiver.recv_timeout(PAUSE)) {
            Err(RecvTimeoutError::Timeout) => {}
            received => return Ok(received.ok()),
        }
    }
}

fn serve(py: Python, inbox: &mut Receiver<Message>, meanwhile: Meanwhile) -> PyResult<()> {
    while let Some(Message::Call(call)) = receive(py, inbox, meanwhile)? {
        call(py)?;
    }
    Ok(())
}

/// Does `work` on so many threads; 0 stands for all cores.
pub(crate) fn run<T: Send + 'static>(
    py: Python,
    threads: usize,
    meanwhile: Meanwhile,
    work: impl FnOnce(&Host) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let stop = Stop::default();
    let obeyed = stop.clone();
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK);
    let pool = builder.start_handler(move |_| obeyed.obey()).build();
    let pool =
        pool.map_err(|error| exception(Error::Failed(format!("no threads could be started: {error}"))))?;

    let (messages, mut inbox) = channel();
    let (finish, mut end) = channel();
    let host = Host { messages, stop: stop.clone() };
    pool.spawn(move || {
        _ = finish.send(catch_unwind(AssertUnwindSafe(|| work(&host))));
        _ = host.messages.send(Message::Ended);
    });
    let served = serve(py, &mut inbox, meanwhile);
    stop.request();
    drop(inbox);

    // Stopped work still has to free its folder and end its programs. A second Ctrl-C does not wait for that.
    let outcome = receive(py, &mut end, &|| Ok(()))?.expect("the work always sends its outcome");
    served?;
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception)
}
