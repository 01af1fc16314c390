//! Downloads: archives, pictures of other kinds, files beside a map, and tiles.

mod downloads;
mod sidecars;
mod tiles;
