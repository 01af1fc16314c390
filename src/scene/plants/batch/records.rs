//! Plants and the vertices of their models, as records of the table. `table.wgsl` reads them.

use std::f32::consts::TAU;

use bevy::math::{Vec2, Vec3, Vec3Swizzles, vec2};

use super::specimen::Specimen;
use crate::{
    lattice::blend::rounded,
    scene::plants::{
        kind::Nature,
        model::{Finish, Vertex},
        table::Record,
    },
};

/// A scale lies within this many doublings of 1.
const OCTAVES: f32 = 12.0;

/// Its position and sway; its UV, its normal and openness, and its colour with a byte of its alpha (7 bits)
/// and of whether it is a leaf.
pub(super) fn vertex(vertex: &Vertex, finish: Finish) -> Record {
    // Without a normal it takes its ground's, and so is lit as that is.
    let normal = if finish == Finish::Grass { Vec3::ZERO } else { vertex.normal };
    let [x, y, z, sway] = vertex.position.extend(vertex.sway).to_array().map(f32::to_bits);
    let [u, v] = vertex.uv.to_array().map(f32::to_bits);
    let normal = u32::from_le_bytes(normal.extend(vertex.openness).to_array().map(signed_byte));
    let alpha = rounded(vertex.alpha.clamp(0.0, 1.0) * 127.0) as u8;
    [x, y, z, sway, u, v, normal, colored(vertex.color, alpha | u8::from(vertex.is_leaf) << 7)]
}

/// A plant whose vertices are the records from `first_vertex` on. Its second half is its up, its turn and
/// its ground's normal, its scales across and up, and that place.
pub(super) fn mesh(specimen: &Specimen, first_vertex: u32) -> Record {
    let Specimen { thing, scale, .. } = specimen;
    let [x, z] = thing.normal.xz().to_array().map(signed_byte);
    let octaves = vec2(scale.x.log2(), scale.y.log2()) / OCTAVES;
    let pose = [signed_pair(thing.up.xz()), turned(specimen, [x, z]), signed_pair(octaves)];
    plant(specimen, [pose[0], pose[1], pose[2], first_vertex])
}

/// A plant as the picture of that number. Its second half is its radius, its height, its ground's colour and
/// the square root of its rank, and its turn, that number and whether it is built in.
pub(super) fn picture(specimen: &Specimen, number: u8) -> Record {
    let [radius, height] = specimen.size().to_array().map(f32::to_bits);
    let ground = colored(specimen.ground_color(), (specimen.rank().sqrt() * 255.0).ceil() as u8);
    let is_built_in = specimen.nature != Nature::Own;
    plant(specimen, [radius, height, ground, turned(specimen, [number, is_built_in.into()])])
}

/// The first half is its root, and its tint with a byte of its luck (6 bits) and of whether this is its first
/// and its last band.
fn plant(specimen: &Specimen, [a, b, c, d]: [u32; 4]) -> Record {
    let [x, y, z] = specimen.root.to_array().map(f32::to_bits);
    let bands = u8::from(specimen.entry.is_first) << 6 | u8::from(specimen.entry.is_last) << 7;
    [x, y, z, colored(specimen.tint, (specimen.luck * 63.0) as u8 | bands), a, b, c, d]
}

/// Half the square root of each channel, which leaves room for a colour of almost 4, and one more byte.
fn colored(color: Vec3, last: u8) -> u32 {
    let byte = |part: f32| rounded((128.0 * part.max(0.0).sqrt()).min(255.0)) as u8;
    u32::from_le_bytes([byte(color.x), byte(color.y), byte(color.z), last])
}

/// The share of a whole turn in 16 bits, and two more bytes.
fn turned(specimen: &Specimen, [third, fourth]: [u8; 2]) -> u32 {
    let [low, high] = rounded(specimen.thing.rotation / TAU * 65_536.0).to_le_bytes();
    u32::from_le_bytes([low, high, third, fourth])
}

/// A number from -1 to 1.
fn signed_byte(part: f32) -> u8 {
    rounded(part.clamp(-1.0, 1.0) * f32::from(i8::MAX)) as u8
}

/// Two numbers from -1 to 1.
fn signed_pair(pair: Vec2) -> u32 {
    let half = |part: f32| u32::from(rounded(part.clamp(-1.0, 1.0) * f32::from(i16::MAX)));
    half(pair.x) | half(pair.y) << 16
}
