//! Exports a ground mesh as a binary glTF 2.0 (`.glb`) file.

use std::{io, path::Path};

use bevy::{color::ColorToComponents, math::Vec3};
use gltf::{
    binary::{Glb, Header},
    json::{accessor, buffer},
};
use serde_json::{Value, json};

use crate::{
    error::{SettingsError, check_range},
    formats::{self, FileError, SeekableWriter},
    meshing::GroundMesh,
};

/// The size in bytes of one position, normal, colour or triangle: three 32-bit numbers.
const ELEMENT_BYTES: usize = 12;
/// The most bytes of mesh data. A `.glb` file's length must fit in 32 bits, and this leaves room
/// for the headers and the JSON.
const MAX_BYTES: usize = u32::MAX as usize - 4096;

impl GroundMesh {
    /// Writes a `.glb` file with positions, normals, vertex colours and a matt material, in metres
    /// with Y up. A failure leaves any old file intact.
    ///
    /// The mesh is placed at the origin of the glTF scene. Its world [`origin`](Self::origin) is
    /// stored in the `extras` of its node.
    ///
    /// ```no_run
    /// # use {bevy::prelude::*, bevy_diamond_square::{Job, Triangulation, prelude::*}};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let close = Triangulation::within(0.2).with_color_tolerance(0.03);
    /// terrain.triangulate(SampleWindow::new(513, 513), &close, &Job::default())?.write_glb("ground.glb")?;
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`to_glb`](Self::to_glb), or if the file cannot be written.
    pub fn write_glb(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        formats::write_atomically(path.as_ref(), |out| self.write_glb_to(out))
    }

    /// The bytes that [`write_glb`](Self::write_glb) would write, for a browser or a network.
    ///
    /// # Errors
    ///
    /// If the mesh has no triangles, which glTF does not allow, or if its indices, positions,
    /// normals and colours have been edited so that they do not match.
    pub fn to_glb(&self) -> Result<Vec<u8>, FileError> {
        Ok(formats::in_memory(|out| self.write_glb_to(out))?.0)
    }

    pub(crate) fn write_glb_to(&self, out: &mut dyn SeekableWriter) -> Result<(), FileError> {
        self.validate()?;
        let counts =
            [self.positions.len(), self.normals.len(), self.colors.len(), self.triangles.len()];
        let lengths = counts.map(|count| ELEMENT_BYTES * count);
        let length = lengths.iter().sum();
        check_range("bytes", length, 0..=MAX_BYTES)?;
        formats::check_allocation(length as u64)?;

        let colors = self.colors.iter().map(|color| color.to_vec3().clamp(Vec3::ZERO, Vec3::ONE));
        let vectors = self.positions.iter().chain(&self.normals).copied().chain(colors);
        let mut bin = Vec::with_capacity(length);
        bin.extend(vectors.flat_map(|vector| vector.to_array()).flat_map(f32::to_le_bytes));
        bin.extend(self.triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes()));

        // `to_writer` computes the file's length itself.
        let header = Header { magic: *b"glTF", version: 2, length: 0 };
        let json = self.document(lengths).to_string().into_bytes();
        let glb = Glb { header, json: json.into(), bin: Some(bin.into()) };
        Ok(glb.to_writer(out).map_err(|error| match error {
            gltf::Error::Io(error) => error,
            error => io::Error::other(error),
        })?)
    }

    fn validate(&self) -> Result<(), SettingsError> {
        let Some(&highest) = self.triangles.as_flattened().iter().max() else {
            let expected = "at least 1, so the window must have ground that is not left out";
            return Err(SettingsError::new("triangles.len()", 0, expected, 1));
        };
        let count = self.positions.len();
        check_range("positions.len()", count, highest as usize + 1..=u32::MAX as usize)?;
        check_range("normals.len()", self.normals.len(), count..=count)?;
        check_range("colors.len()", self.colors.len(), count..=count)
    }

    /// The glTF JSON for one buffer with four views, whose `lengths` are in bytes: positions,
    /// normals, colours and indices.
    fn document(&self, lengths: [usize; 4]) -> Value {
        let views = [0, 1, 2, 3].map(|view| {
            json!({
                "buffer": 0,
                "byteOffset": lengths[..view].iter().sum::<usize>(),
                "byteLength": lengths[view],
                "target": if view < 3 { buffer::ARRAY_BUFFER } else { buffer::ELEMENT_ARRAY_BUFFER },
            })
        });
        let [mut positions, normals, colors] = [0, 1, 2].map(|view| {
            json!({ "bufferView": view, "componentType": accessor::FLOAT, "type": "VEC3", "count": self.positions.len() })
        });
        positions["min"] = json!(self.positions.iter().copied().fold(Vec3::MAX, Vec3::min));
        positions["max"] = json!(self.positions.iter().copied().fold(Vec3::MIN, Vec3::max));
        let corners = 3 * self.triangles.len();
        let indices = json!({ "bufferView": 3, "componentType": accessor::UNSIGNED_INT, "type": "SCALAR", "count": corners });
        let attributes = json!({ "POSITION": 0, "NORMAL": 1, "COLOR_0": 2 });
        json!({
            "asset": { "version": "2.0", "generator": env!("CARGO_PKG_NAME") },
            "scene": 0,
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "name": "Ground", "mesh": 0, "extras": { "origin": self.origin.to_array() } }],
            "meshes": [{ "primitives": [{ "attributes": attributes, "indices": 3, "material": 0 }] }],
            "materials": [{ "name": "Ground", "pbrMetallicRoughness": { "metallicFactor": 0 } }],
            "accessors": [positions, normals, colors, indices],
            "bufferViews": views,
            "buffers": [{ "byteLength": lengths.iter().sum::<usize>() }],
        })
    }
}
