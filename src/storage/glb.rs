//! Triangles as a binary glTF 2.0 file.

use std::{
    io::{self, Write},
    path::Path,
};

use bevy::{color::ColorToComponents, math::Vec3};
use serde_json::{Value, json};

use crate::{
    error::{SettingsError, check_range},
    formats::{self, FileError, Output},
    meshing::GroundMesh,
};

/// The bytes of a position, a normal, a colour or a triangle.
const ELEMENT: usize = 12;
/// The bytes of the file's header and of its two chunks' headers.
const HEADERS: usize = 28;
// glTF's numbers for the types of components, and for what a buffer is bound as.
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

impl GroundMesh {
    /// Writes a `.glb` file with positions, normals, colours and a matt material, in metres with Y up. A failure
    /// leaves any old file whole.
    ///
    /// The mesh lies at the scene's zero. Its [`origin`](Self::origin) is in the `extras` of its node.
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
    /// If there is no triangle, which glTF does not allow, or the mesh has been changed so that its lists no longer
    /// fit each other.
    pub fn to_glb(&self) -> Result<Vec<u8>, FileError> {
        Ok(formats::in_memory(|out| self.write_glb_to(out))?.0)
    }

    pub(crate) fn write_glb_to(&self, mut out: &mut dyn Output) -> Result<(), FileError> {
        self.validate()?;
        Ok(self.write_chunks(&mut out)?)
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

    fn write_chunks(&self, out: &mut impl Write) -> io::Result<()> {
        let counts =
            [self.positions.len(), self.normals.len(), self.colors.len(), self.triangles.len()];
        let lengths = counts.map(|count| ELEMENT * count);
        let mut json = self.document(lengths).to_string();
        json += &" ".repeat(json.len().wrapping_neg() % 4);
        let binary: usize = lengths.iter().sum();
        let word =
            |number: usize| u32::try_from(number).map(u32::to_le_bytes).map_err(io::Error::other);

        let total = word(HEADERS + json.len() + binary)?;
        out.write_all([*b"glTF", word(2)?, total, word(json.len())?, *b"JSON"].as_flattened())?;
        out.write_all(json.as_bytes())?;
        out.write_all([word(binary)?, *b"BIN\0"].as_flattened())?;
        let colors = self.colors.iter().map(|color| color.to_vec3().clamp(Vec3::ZERO, Vec3::ONE));
        let vectors = self.positions.iter().chain(&self.normals).copied().chain(colors);
        let floats = vectors.map(|vector| vector.to_array().map(f32::to_le_bytes));
        let corners = self.triangles.iter().map(|triangle| triangle.map(u32::to_le_bytes));
        floats.chain(corners).try_for_each(|element| out.write_all(element.as_flattened()))
    }

    /// The JSON for four views of these lengths: positions, normals, colours and indices.
    fn document(&self, lengths: [usize; 4]) -> Value {
        let views = [0, 1, 2, 3].map(|view| {
            json!({
                "buffer": 0,
                "byteOffset": lengths[..view].iter().sum::<usize>(),
                "byteLength": lengths[view],
                "target": if view < 3 { ARRAY_BUFFER } else { ELEMENT_ARRAY_BUFFER },
            })
        });
        let [mut positions, normals, colors] = [0, 1, 2].map(|view| {
            json!({ "bufferView": view, "componentType": FLOAT, "type": "VEC3", "count": lengths[view] / ELEMENT })
        });
        positions["min"] =
            json!(self.positions.iter().copied().fold(Vec3::MAX, Vec3::min).to_array());
        positions["max"] =
            json!(self.positions.iter().copied().fold(Vec3::MIN, Vec3::max).to_array());
        let corners = 3 * self.triangles.len();
        let indices = json!({ "bufferView": 3, "componentType": UNSIGNED_INT, "type": "SCALAR", "count": corners });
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
