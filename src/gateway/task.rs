//! A task that ends with its owner.

use tokio::task::JoinHandle;

pub struct Task(JoinHandle<()>);

impl Task {
    pub fn spawn(work: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(tokio::spawn(work))
    }

    pub fn abort(&self) {
        self.0.abort();
    }

    pub fn has_ended(&self) -> bool {
        self.0.is_finished()
    }

    pub async fn ended(mut self) {
        (&mut self.0).await.ok();
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.abort();
    }
}
