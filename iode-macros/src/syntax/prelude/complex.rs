//! `Complex<f64>`, with the methods of `ComplexField`.

struct Complex {
    re: f64,
    im: f64,
}

impl Complex {
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);
    const I: Self = Self::new(0.0, 1.0);

    fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    fn from(re: f64) -> Self {
        Self { re, im: 0.0 }
    }

    fn from_real(re: f64) -> Self {
        Self::from(re)
    }

    fn zero() -> Self {
        Self::ZERO
    }
    fn default() -> Self {
        Self::ZERO
    }
    fn one() -> Self {
        Self::ONE
    }
    fn i() -> Self {
        Self::new(0.0, 1.0)
    }

    fn cis(phase: f64) -> Self {
        Self::new(phase.cos(), phase.sin())
    }

    fn from_polar(radius: f64, phase: f64) -> Self {
        Self::cis(phase) * radius
    }

    fn to_polar(self) -> (f64, f64) {
        (self.norm(), self.arg())
    }

    fn real(self) -> f64 {
        self.re
    }

    fn imaginary(self) -> f64 {
        self.im
    }

    fn norm_sqr(&self) -> f64 {
        self.re * self.re + self.im * self.im
    }

    fn modulus_squared(self) -> f64 {
        self.norm_sqr()
    }

    fn norm(self) -> f64 {
        self.re.hypot(self.im)
    }

    fn modulus(self) -> f64 {
        self.norm()
    }

    fn abs(self) -> f64 {
        self.norm()
    }

    fn l1_norm(&self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    fn arg(self) -> f64 {
        self.im.atan2(self.re)
    }

    fn argument(self) -> f64 {
        self.arg()
    }

    fn conj(&self) -> Self {
        Self::new(self.re, -self.im)
    }

    fn conjugate(self) -> Self {
        self.conj()
    }

    fn scale(&self, factor: f64) -> Self {
        *self * factor
    }

    fn unscale(&self, factor: f64) -> Self {
        *self / factor
    }

    fn inv(&self) -> Self {
        self.conj() / self.norm_sqr()
    }

    fn recip(self) -> Self {
        self.inv()
    }

    fn exp(self) -> Self {
        Self::from_polar(self.re.exp(), self.im)
    }

    fn ln(self) -> Self {
        Self::new(self.norm().ln(), self.arg())
    }

    fn sqrt(self) -> Self {
        Self::from_polar(self.norm().sqrt(), 0.5 * self.arg())
    }

    fn powf(self, exponent: f64) -> Self {
        Self::from_polar(self.norm().powf(exponent), exponent * self.arg())
    }

    fn powc(self, exponent: Self) -> Self {
        if exponent.re == 0.0 && exponent.im == 0.0 {
            Self::from(1.0)
        } else {
            (exponent * self.ln()).exp()
        }
    }

    fn powu(&self, exponent: u32) -> Self {
        let mut power = Self::from(1.0);
        for k in 0..exponent {
            power = if k == 0 { *self } else { power * *self };
        }
        power
    }

    fn powi(&self, exponent: i32) -> Self {
        if exponent < 0 { self.inv().powu(-exponent as u32) } else { self.powu(exponent as u32) }
    }

    fn sin(self) -> Self {
        Self::new(self.re.sin() * self.im.cosh(), self.re.cos() * self.im.sinh())
    }

    fn cos(self) -> Self {
        Self::new(self.re.cos() * self.im.cosh(), -self.re.sin() * self.im.sinh())
    }

    fn tan(self) -> Self {
        let (re, im) = (2.0 * self.re, 2.0 * self.im);
        Self::new(re.sin(), im.sinh()) / (re.cos() + im.cosh())
    }

    fn sinh(self) -> Self {
        Self::new(self.re.sinh() * self.im.cos(), self.re.cosh() * self.im.sin())
    }

    fn cosh(self) -> Self {
        Self::new(self.re.cosh() * self.im.cos(), self.re.sinh() * self.im.sin())
    }

    fn tanh(self) -> Self {
        let (re, im) = (2.0 * self.re, 2.0 * self.im);
        Self::new(re.sinh(), im.sin()) / (re.cosh() + im.cos())
    }
}

impl Neg for Complex {
    fn neg(self) -> Self {
        Self::new(-self.re, -self.im)
    }
}

impl Add<Complex> for Complex {
    fn add(self, other: Complex) -> Complex {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl Sub<Complex> for Complex {
    fn sub(self, other: Complex) -> Complex {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl Mul<Complex> for Complex {
    fn mul(self, other: Complex) -> Complex {
        Self::new(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
    }
}

impl Div<Complex> for Complex {
    fn div(self, other: Complex) -> Complex {
        self * other.conj() / other.norm_sqr()
    }
}

impl Add<f64> for Complex {
    fn add(self, other: f64) -> Complex {
        Self::new(self.re + other, self.im)
    }
}

impl Sub<f64> for Complex {
    fn sub(self, other: f64) -> Complex {
        Self::new(self.re - other, self.im)
    }
}

impl Mul<f64> for Complex {
    fn mul(self, other: f64) -> Complex {
        Self::new(self.re * other, self.im * other)
    }
}

impl Div<f64> for Complex {
    fn div(self, other: f64) -> Complex {
        Self::new(self.re / other, self.im / other)
    }
}

impl Add<Complex> for f64 {
    fn add(self, other: Complex) -> Complex {
        other + self
    }
}

impl Sub<Complex> for f64 {
    fn sub(self, other: Complex) -> Complex {
        Complex::new(self - other.re, 0.0 - other.im)
    }
}

impl Mul<Complex> for f64 {
    fn mul(self, other: Complex) -> Complex {
        other * self
    }
}

impl Div<Complex> for f64 {
    fn div(self, other: Complex) -> Complex {
        other.conj() * self / other.norm_sqr()
    }
}
