//! Packs plant instances and model vertices into instance buffer records of eight 32-bit words.
//! `instance_buffer.wgsl` unpacks them.

use std::f32::consts::TAU;

use bevy::math::{Vec2, Vec3, Vec3Swizzles, vec2};

use super::instance::PlantInstance;
use crate::{
    lattice::blend::rounded,
    scene::plants::{
        instance_buffer::BufferRecord,
        library::{ImpostorSlot, ModelImpostors},
        model::{MaterialKey, ModelVertex},
        model_set::PlantCategory,
    },
};

/// Scales are stored as base-2 logarithms, from minus this value to plus this value.
const MAX_LOG_SCALE: f32 = 12.0;

/// Packs a model vertex. Words 0-3: position and wind sway. 4-5: UV. 6: normal and ambient
/// occlusion. 7: colour, alpha (7 bits) and the leaf flag. Built-in foliage has the leaf's fall order
/// in place of alpha.
pub(super) fn vertex(vertex: &ModelVertex, material_key: MaterialKey) -> BufferRecord {
    // A zero normal makes the shader use the ground's normal, so that grass is lit like the ground.
    let normal = if material_key == MaterialKey::Grass { Vec3::ZERO } else { vertex.normal };
    let [x, y, z, sway] = vertex.position.extend(vertex.sway).to_array().map(f32::to_bits);
    let [u, v] = vertex.uv.to_array().map(f32::to_bits);
    let normal = u32::from_le_bytes(normal.extend(vertex.ambient).to_array().map(snorm8));
    let alpha = if material_key == MaterialKey::Foliage { vertex.fall_order } else { vertex.alpha };
    let alpha = rounded(alpha.clamp(0.0, 1.0) * 127.0) as u8;
    [x, y, z, sway, u, v, normal, pack_color(vertex.color, alpha | u8::from(vertex.is_leaf) << 7)]
}

/// Packs an instance that is drawn as a mesh. Word 4: up vector. 5: yaw and ground normal. 6:
/// horizontal and vertical scale. 7: species.
pub(super) fn mesh(instance: &PlantInstance) -> BufferRecord {
    let PlantInstance { placement, scale, .. } = instance;
    let [x, z] = placement.normal.xz().to_array().map(snorm8);
    let log_scale = vec2(scale.x.log2(), scale.y.log2()) / MAX_LOG_SCALE;
    let (up, yaw) = (pack_snorm16(placement.up.xz()), pack_yaw(instance, [x, z]));
    instance_record(instance, [up, yaw, pack_snorm16(log_scale), instance.model.species_row()])
}

/// Packs an instance that is drawn as an impostor. Words 4-5: radius and height, whose low 10 bits give
/// way to the species and to the slot of the bare plant. 6: ground colour and the square root of the
/// thinning rank. 7: yaw, the slot, and in the top bit a built-in flag.
pub(super) fn impostor(instance: &PlantInstance, slots: ModelImpostors) -> BufferRecord {
    let [radius, height] = instance.size().to_array().map(|metres| metres.to_bits() >> 10 << 10);
    let ground = pack_color(instance.ground_color(), (instance.rank().sqrt() * 255.0).ceil() as u8);
    let [slot, bare] = [slots.leafy, slots.bare.unwrap_or(slots.leafy)].map(pack_slot);
    let is_built_in = instance.category != PlantCategory::Custom;
    let yaw = pack_yaw(instance, (slot | u16::from(is_built_in) << 15).to_le_bytes());
    let species = instance.model.species_row();
    instance_record(instance, [radius | species, height | u32::from(bare), ground, yaw])
}

/// Eight times the pair of slices, plus 0 for the whole of each or 1 to 4 for a quarter.
fn pack_slot(slot: ImpostorSlot) -> u16 {
    8 * u16::from(slot.pair) + slot.quarter.map_or(0, |quarter| u16::from(quarter) + 1)
}

/// Puts the words that all instances have before four others. Words 0-2: root position. 3: tint
/// and random phase.
fn instance_record(instance: &PlantInstance, [a, b, c, d]: [u32; 4]) -> BufferRecord {
    let [x, y, z] = instance.root.to_array().map(f32::to_bits);
    [x, y, z, pack_color(instance.tint, (instance.phase * 255.0) as u8), a, b, c, d]
}

/// Packs a colour into three bytes, followed by `last`. Each byte is half the channel's square
/// root, which allows values up to almost 4.
fn pack_color(color: Vec3, last: u8) -> u32 {
    let byte = |value: f32| rounded((128.0 * value.max(0.0).sqrt()).min(255.0)) as u8;
    u32::from_le_bytes([byte(color.x), byte(color.y), byte(color.z), last])
}

/// Packs the instance's yaw as a 16-bit fraction of a full turn, followed by two other bytes.
fn pack_yaw(instance: &PlantInstance, [third, fourth]: [u8; 2]) -> u32 {
    let [low, high] = rounded(instance.placement.rotation / TAU * 65_536.0).to_le_bytes();
    u32::from_le_bytes([low, high, third, fourth])
}

/// Quantises a value from -1 to 1 into a signed normalised byte.
fn snorm8(value: f32) -> u8 {
    rounded(value.clamp(-1.0, 1.0) * f32::from(i8::MAX)) as u8
}

/// Packs two values from -1 to 1 as WGSL's `pack2x16snorm` does.
fn pack_snorm16(pair: Vec2) -> u32 {
    let half = |value: f32| u32::from(rounded(value.clamp(-1.0, 1.0) * f32::from(i16::MAX)));
    half(pair.x) | half(pair.y) << 16
}
