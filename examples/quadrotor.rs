//! A quadrotor is thrown into the air upside down, rights itself, and flies to a point.
//!
//! The state is a struct with a quaternion in it. The controller tilts the thrust towards the goal,
//! and each rotor's thrust is limited.

use iode::nalgebra::{Matrix3, Matrix4, Quaternion, UnitQuaternion, Vector3, Vector4};
use iode::{Ivp, differentiable, implicit_ode};

const GRAVITY: f64 = 9.81;

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Body {
    position: Vector3<f64>,
    velocity: Vector3<f64>,
    attitude: Quaternion<f64>,
    /// In the body's frame.
    spin: Vector3<f64>,
}

#[differentiable]
#[derive(Clone, Debug)]
struct Airframe {
    mass: f64,
    inertia: Matrix3<f64>,
    arm: f64,
    /// A rotor's torque for each newton of its thrust.
    drag: f64,
    most_thrust: f64,
}

#[differentiable]
impl Airframe {
    /// From the four rotors' thrusts to the torque and the total thrust.
    fn mixer(&self) -> Matrix4<f64> {
        let (arm, drag) = (self.arm, self.drag);
        Matrix4::from_columns(&[
            Vector4::new(0.0, -arm, drag, 1.0),
            Vector4::new(arm, 0.0, -drag, 1.0),
            Vector4::new(0.0, arm, drag, 1.0),
            Vector4::new(-arm, 0.0, -drag, 1.0),
        ])
    }

    /// The thrusts that steer the body towards the goal, as far as the rotors can give them.
    fn steer(&self, body: &Body, goal: Vector3<f64>) -> Vector4<f64> {
        let attitude = UnitQuaternion::from_quaternion(body.attitude);
        let pull = 2.0 * (goal - body.position) - 2.5 * body.velocity + GRAVITY * Vector3::z();
        let direction = pull.normalize();
        let wanted = Quaternion::from_parts(1.0 + direction.z, Vector3::z().cross(&direction));
        let error = attitude.inverse() * UnitQuaternion::from_quaternion(wanted);
        // The rotors have little torque to spare for the yaw.
        let gains = Vector3::new(20.0, 20.0, 1.0);
        let torque = self.inertia * gains.component_mul(&(6.0 * error.scaled_axis() - body.spin));
        let thrust = self.mass * pull.dot(&(attitude * Vector3::z()));
        let thrusts = self.mixer().lu().solve(&torque.push(thrust)).unwrap();
        thrusts.map(|thrust| thrust.clamp(0.0, self.most_thrust))
    }
}

#[implicit_ode]
fn flight(t: f64, body: Body, #[param] frame: &Airframe, #[param] goal: Vector3<f64>) -> Body {
    let load = frame.mixer() * frame.steer(&body, goal);
    let up = UnitQuaternion::from_quaternion(body.attitude) * Vector3::z();
    #[output]
    let height = body.position.z;
    #[output]
    let thrust = load.w;
    let torque = load.xyz() - body.spin.cross(&(frame.inertia * body.spin));
    Body {
        position: body.velocity,
        velocity: up * thrust / frame.mass - GRAVITY * Vector3::z(),
        attitude: 0.5 * body.attitude * Quaternion::from_imag(body.spin),
        spin: frame.inertia.cholesky().unwrap().solve(&torque),
    }
}

fn main() -> Result<(), iode::Error> {
    let inertia = Matrix3::from_diagonal(&Vector3::new(0.008, 0.008, 0.014));
    let frame = Airframe { mass: 1.0, inertia, arm: 0.17, drag: 0.016, most_thrust: 6.0 };
    let goal = Vector3::new(2.0, 1.0, 8.0);
    let start = Body {
        position: Vector3::new(0.0, 0.0, 8.0),
        velocity: Vector3::new(1.0, 0.0, 0.5),
        attitude: UnitQuaternion::from_euler_angles(2.8, 0.3, 0.0).into_inner(),
        spin: Vector3::zeros(),
    };
    let solution = Ivp::new(Flight { frame, goal }, (0.0, 15.0), start).solve()?;

    let (time, lowest) = solution.output("height")?.trough()?;
    println!("it sinks to {lowest:.2} m, after {time:.2} s");
    println!("the rotors give {:.1} N s in all", solution.output("thrust")?.integral(0.0, 15.0)?);
    let miss = (solution.final_state().position - goal).norm();
    println!("it ends {miss:.1e} m from the goal");
    assert!(miss < 1e-3);
    Ok(())
}
