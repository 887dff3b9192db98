//! What a container's kernel may lack. `.ci/run` runs these under Debian's own, in `.ci/vm`, which is
//! slow: each test does as much as it can with the routers that it has started.

mod protected;
mod vrfs;
