//! Houses, a mill and a mine made of simple shapes, in place of a game's own models.

use std::f32::consts::TAU;

use bevy::{ecs::system::SystemParam, prelude::*};

const STONE: Color = Color::srgb(0.42, 0.4, 0.37);
const TIMBER: Color = Color::srgb(0.36, 0.23, 0.12);

#[derive(SystemParam)]
pub struct BuildingSpawner<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    materials: ResMut<'w, Assets<StandardMaterial>>,
}

impl BuildingSpawner<'_, '_> {
    fn part(&mut self, place: Transform, mesh: impl Into<Mesh>, base_color: Color) {
        let material = self.materials.add(StandardMaterial {
            base_color,
            perceptual_roughness: 1.0,
            ..default()
        });
        self.commands.spawn((Mesh3d(self.meshes.add(mesh)), MeshMaterial3d(material), place));
    }

    fn block(&mut self, place: Transform, [min, max]: [Vec3; 2], color: Color) {
        self.part(
            place * Transform::from_translation(min.midpoint(max)),
            Cuboid::from_corners(min, max),
            color,
        );
    }

    /// Spawns a house whose door faces -X.
    pub fn house(&mut self, place: Transform) {
        self.block(
            place,
            [vec3(-3.0, 0.0, -4.0), vec3(3.0, 3.2, 4.0)],
            Color::srgb(0.86, 0.8, 0.68),
        );
        self.block(place, [vec3(-3.1, 0.0, -0.6), vec3(-3.0, 2.1, 0.6)], TIMBER);
        for z in [-2.4, 2.4] {
            self.block(
                place,
                [vec3(-3.05, 1.2, z - 0.5), vec3(3.05, 2.2, z + 0.5)],
                Color::srgb(0.1, 0.12, 0.15),
            );
        }
        let gable = Triangle2d::new(vec2(-3.7, 3.0), vec2(3.7, 3.0), vec2(0.0, 6.0));
        self.part(place, Extrusion::new(gable, 8.8), Color::srgb(0.52, 0.22, 0.14));
    }

    /// Spawns a house with a water wheel that reaches over the stream on its +X side.
    pub fn mill(&mut self, place: Transform) {
        self.house(place);
        let axle = place * Transform::from_xyz(8.0, 1.2, 0.0);
        self.block(axle, [vec3(-5.0, -0.15, -0.15), vec3(0.8, 0.15, 0.15)], TIMBER);
        for paddle in 0..12 {
            let turn = Quat::from_rotation_x(paddle as f32 / 12.0 * TAU);
            let spoke = axle * Transform::from_rotation(turn);
            self.block(spoke, [vec3(-0.08, 0.0, -0.08), vec3(0.08, 2.3, 0.08)], TIMBER);
            self.block(spoke, [vec3(-0.6, 1.7, -0.04), vec3(0.6, 2.4, 0.04)], TIMBER);
            self.block(spoke, [vec3(-0.08, 1.7, -0.5), vec3(0.08, 1.85, 0.5)], TIMBER);
        }
    }

    /// Spawns the mine's tunnel, which runs towards -Z. Its walls and lintel hide the rim of the
    /// hole in the terrain.
    pub fn mine(&mut self, place: Transform) {
        self.block(place, [vec3(-2.6, -0.5, -12.0), vec3(2.6, 0.02, 0.3)], STONE);
        self.block(place, [vec3(-2.6, 3.4, -12.0), vec3(2.6, 4.0, 0.3)], STONE);
        self.block(place, [vec3(-2.6, 4.0, -2.3), vec3(2.6, 5.7, 0.3)], STONE);
        self.block(place, [vec3(-1.6, 0.0, -12.0), vec3(1.6, 3.4, -4.0)], Color::BLACK);
        self.block(place, [vec3(-2.3, 3.0, 0.0), vec3(2.3, 3.5, 0.6)], TIMBER);
        for side in [-1.0, 1.0] {
            self.block(place, [vec3(1.6 * side, 0.0, -12.0), vec3(2.6 * side, 3.4, 0.3)], STONE);
            self.block(place, [vec3(1.4 * side, 0.0, 0.0), vec3(1.85 * side, 3.0, 0.55)], TIMBER);
        }
    }
}
