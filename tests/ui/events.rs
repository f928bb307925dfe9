use iode::implicit_ode;

#[implicit_ode]
fn to_the_time(t: f64, y: f64) -> f64 {
    #[when]
    if y > 1.0 {
        t = 0.0;
    }
    y
}

#[implicit_ode]
fn to_a_parameter(t: f64, y: f64, #[param] k: [f64; 2]) -> f64 {
    #[when]
    if y > 1.0 {
        k[0] *= 2.0;
    }
    k[0] * y
}

#[implicit_ode]
fn to_an_algebraic_variable(t: f64, [x, flow]: [f64; 2], [dx, _]: [f64; 2]) -> [bool; 2] {
    #[when]
    if t >= 1.0 {
        flow = 0.0;
    }
    [dx == flow, flow == -x]
}

#[implicit_ode]
fn to_a_slope(t: f64, y: f64, z: f64) -> bool {
    #[when]
    if y > 1.0 {
        z = 0.0;
    }
    z * z * z + z == y
}

#[implicit_ode]
fn to_a_copy(t: f64, y: [f64; 2]) -> [f64; 2] {
    let [x, v] = y;
    #[when]
    if x <= 0.0 {
        v = -v;
    }
    [v, -1.0]
}

#[implicit_ode]
fn with_else(t: f64, y: f64) -> f64 {
    #[when]
    if y > 1.0 {
        y = 0.0;
    } else {
        y = 1.0;
    }
    y
}

#[implicit_ode]
fn in_a_closure(t: f64, y: f64, #[param] times: &[f64]) -> f64 {
    times.iter().for_each(|&time| {
        #[when]
        if t >= time {
            y += 1.0;
        }
    });
    y
}

#[implicit_ode]
fn at_an_instant(t: f64, y: f64) -> f64 {
    #[when]
    if t == 1.0 {
        y = 0.0;
    }
    y
}

#[implicit_ode]
fn at_a_level(t: f64, [x, mode]: [f64; 2]) -> [f64; 2] {
    #[when]
    if mode == 0.0 && x == 1.0 {
        mode = 1.0;
    }
    [1.0, 0.0]
}

#[implicit_ode]
fn leaving(t: f64, y: f64) -> f64 {
    #[when]
    if y > 1.0 {
        return 0.0;
    }
    y
}

fn main() {}
