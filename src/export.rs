//! Exporting the terrain for other tools: top-down images as PNG, and meshes as binary glTF.
//!
//! See [`Terrain::export_picture`](crate::Terrain::export_picture) and
//! [`GroundMesh::write_glb`](crate::GroundMesh::write_glb). Heightmap files are in
//! [`formats`](crate::formats).

#[cfg(feature = "glb")]
mod glb;
#[cfg(feature = "png")]
mod picture;

#[cfg(feature = "png")]
pub use self::picture::Picture;
