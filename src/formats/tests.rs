//! Tests of whole imports: archives, other image formats, sidecar files, tiles and real data.

mod downloads;
mod public_files;
mod sidecars;
mod tiles;
