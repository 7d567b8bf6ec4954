//! The executors that run `async fn` benchmarks.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

/// Runs a future to its end. Implement it to benchmark on any async runtime.
///
/// The whole loop runs inside one call, so entering the runtime is never measured.
///
/// ```
/// # mod smol { pub fn block_on<F: Future>(_: F) -> F::Output { unimplemented!() } }
/// struct Smol;
///
/// impl stillwatch::Executor for Smol {
///     fn block_on<F: Future>(&self, future: F) -> F::Output {
///         smol::block_on(future)
///     }
/// }
///
/// #[stillwatch::bench(executor = Smol)]
/// async fn ready() -> u32 {
///     std::future::ready(7).await
/// }
/// ```
pub trait Executor {
    /// Blocks the calling thread until `future` is done.
    fn block_on<F: Future>(&self, future: F) -> F::Output;
}

/// The default executor. It parks the thread until the future is woken.
#[derive(Clone, Copy, Debug)]
pub struct Parking;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

impl Executor for Parking {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut future = pin!(future);
        loop {
            match future.as_mut().poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(output) => return output,
                Poll::Pending => thread::park(),
            }
        }
    }
}

/// A tokio runtime on the benchmark's own thread: `executor = stillwatch::tokio()`.
///
/// Any other `tokio::runtime::Runtime` is an [`Executor`] too. Needs the `tokio` feature.
///
/// # Panics
///
/// If the system refuses the runtime its resources, which fails the benchmark.
#[cfg(feature = "tokio")]
pub fn tokio() -> tokio::runtime::Runtime {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.unwrap_or_else(|error| panic!("cannot start tokio: {error}"))
}

#[cfg(feature = "tokio")]
impl Executor for tokio::runtime::Runtime {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        self.block_on(future)
    }
}
