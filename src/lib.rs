pub mod base; pub mod wire; pub mod policy; pub mod rip;
pub mod grammar; pub mod config;
pub mod show; pub mod session;
