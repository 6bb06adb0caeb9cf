//! Files as people save them, the stated limits, and files written for Twelf and SLS.

mod large;
mod limits;
mod saved;
mod sls;
mod twelf;
