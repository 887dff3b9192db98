pub mod base; pub mod wire; pub mod policy; pub mod rip;
