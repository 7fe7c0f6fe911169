//! Prints, as JSON, measurements of the machine and the quadrature rules that nifem's command line
//! does not give.

mod limits;
mod points;
mod timing;

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let json = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["limits"] => limits::measure()?,
        ["timing"] => timing::measure()?,
        ["points", rule, order, ref corners @ ..] => {
            points::list(rule.parse()?, order.parse()?, corners)?
        }
        _ => {
            return Err(
                "usage: nifem-probe limits | nifem-probe timing | nifem-probe points RULE ORDER \
                 CORNER..."
                    .into(),
            );
        }
    };
    println!("{json}");
    Ok(())
}
