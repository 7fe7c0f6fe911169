//! `nifem quadrature train` and `nifem quadrature eval`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use nifem_quadrature::{
    Cells, EVALUATION_CELLS, Error, Order, Quadrature, Rule, Settings, evaluate, train,
};
use serde_json::json;

use super::terminal::{Failure, Terminal};

#[derive(Subcommand)]
pub enum Command {
    /// Train a network. The defaults made the built-in weights, and a run that was stopped resumes
    Train(Train),
    /// Print each rule's error and weight ratio on random cut cells
    Eval(Eval),
}

#[derive(Args)]
pub struct Train {
    /// neural or neural-paper
    #[arg(long, default_value = "neural")]
    rule: Rule,
    /// 2 for degree 1, or 4 for degree 2
    #[arg(long, default_value = "2")]
    order: Order,
    /// Decides the first weights and every training cell
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The number of AdamW steps
    #[arg(long)]
    steps: Option<u64>,
    /// The cells in a step, a multiple of 64
    #[arg(long)]
    batch: Option<usize>,
    /// The peak learning rate
    #[arg(long)]
    learning_rate: Option<f64>,
    /// The weight in the loss of the ratio of largest to smallest quadrature weight
    #[arg(long)]
    conditioning: Option<f64>,
    /// The folder for the weights, their checkpoint and the training curve
    #[arg(short, long, value_name = "DIR", default_value = "results")]
    output: PathBuf,
}

#[derive(Args)]
pub struct Eval {
    /// 2 or 4 [default: both]
    #[arg(long)]
    order: Option<Order>,
    /// Decides the cells
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Also measure this network
    #[arg(long, value_name = "FILE")]
    weights: Vec<PathBuf>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Write { .. } => Self::Other(error.to_string()),
            Error::Diverged(_) => Self::NotConverged(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

fn other(cause: impl ToString) -> Failure {
    Failure::Other(cause.to_string())
}

impl Command {
    pub fn run(self, terminal: &Terminal, threads: usize) -> Result<(), Failure> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(other)?
            .install(|| match self {
                Self::Train(train) => train.run(terminal),
                Self::Eval(eval) => eval.run(terminal),
            })
    }
}

impl Train {
    fn run(self, terminal: &Terminal) -> Result<(), Failure> {
        let mut settings = Settings::new(self.rule, self.order);
        settings.seed = self.seed;
        settings.steps = self.steps.unwrap_or(settings.steps);
        settings.batch = self.batch.unwrap_or(settings.batch);
        settings.learning_rate = self.learning_rate.unwrap_or(settings.learning_rate);
        settings.conditioning = self.conditioning.unwrap_or(settings.conditioning);
        settings.report_every = (settings.steps / 100).clamp(1, settings.report_every);
        std::fs::create_dir_all(&self.output)
            .map_err(|cause| other(format!("cannot write {}: {cause}", self.output.display())))?;
        let [weights, checkpoint, curve] = ["safetensors", "checkpoint", "csv"].map(|extension| {
            self.output
                .join(format!("{}-{}.{extension}", self.rule, self.order))
        });
        let earlier = checkpoint
            .exists()
            .then(|| std::fs::read_to_string(&curve).ok())
            .flatten();
        let mut rows = earlier.unwrap_or_else(|| "step,train_loss,test_error\n".to_owned());
        let mut problem = None;
        settings.checkpoint = Some(checkpoint.clone());

        let trained = train(&settings, |progress| {
            let task = format!(
                "Step {} of {}, error {:.2e}",
                progress.step, settings.steps, progress.test_error
            );
            terminal
                .bar()
                .show(&task, progress.step as f64 / settings.steps as f64);
            rows += &format!(
                "{},{:e},{:e}\n",
                progress.step, progress.train_loss, progress.test_error
            );
            problem = save(&curve, rows.as_bytes()).err();
            if problem.is_some() || terminal.cancel.is_cancelled() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        problem.map_or(Ok(()), Err)?;
        let bytes =
            trained.ok_or_else(|| other("cancelled; the same command resumes the training"))?;
        save(&weights, &bytes)?;
        std::fs::remove_file(checkpoint).map_err(other)?;

        let error = evaluate(
            &Quadrature::with_weights(self.rule, self.order, &bytes)?,
            Cells::Uniform,
            0,
        )
        .mean_error;
        let json = json!({
            "version": 1,
            "weights": weights.to_string_lossy(),
            "command": settings.command(),
            "mean_error": error,
        });
        let text = format!(
            "Mean Q_K {error:.2e} on {EVALUATION_CELLS} cut cells. Use it with --set \
             solver.weights={}",
            weights.display()
        );
        terminal.print(&format!("{json:#}"), &text)
    }
}

fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    nifem_io::write_atomic(path, |out| out.write_all(bytes)).map_err(other)
}

/// A network of whichever rule and order its file says.
fn load(path: &Path) -> Result<Quadrature, Failure> {
    let refuse = |cause: String| Failure::Input(format!("{}: {cause}", path.display()));
    let bytes = nifem_io::read_file(path).map_err(|cause| Failure::Input(cause.to_string()))?;
    match Quadrature::with_weights(Rule::Neural, Order::Two, &bytes) {
        Err(Error::WrongNetwork {
            found: (rule, order),
            ..
        }) => Quadrature::with_weights(rule, order, &bytes),
        loaded => loaded,
    }
    .map_err(|error| refuse(error.to_string()))
}

impl Eval {
    fn run(self, terminal: &Terminal) -> Result<(), Failure> {
        let mut rules = Vec::new();
        for order in self
            .order
            .map_or(vec![Order::Two, Order::Four], |order| vec![order])
        {
            for rule in Rule::ALL {
                rules.push((rule.name().to_owned(), Quadrature::new(rule, order)?));
            }
        }
        for path in &self.weights {
            rules.push((path.display().to_string(), load(path)?));
        }
        let mut text = format!(
            "{EVALUATION_CELLS} cut cells with corners uniform in [-1, 1]; `smooth` is on \
             near-planar cuts instead.\n\n"
        );
        text += "order   mean Q_K    smooth  volume error  positive  median ratio  99% ratio  rule";
        let mut rows = Vec::new();
        for (name, quadrature) in rules {
            let [rough, smooth] = [Cells::Uniform, Cells::NearPlanar]
                .map(|cells| evaluate(&quadrature, cells, self.seed));
            let order = quadrature.order().degree();
            text += &format!(
                "\n{order:5} {:10.2e} {:9.2e} {:13.1e} {:8.1}% {:13.1} {:10.1}  {name}",
                rough.mean_error,
                smooth.mean_error,
                rough.volume_error,
                100.0 * rough.positive,
                rough.median_ratio,
                rough.p99_ratio
            );
            rows.push(json!({
                "rule": name, "order": order,
                "mean_error": rough.mean_error, "smooth_mean_error": smooth.mean_error,
                "volume_error": rough.volume_error, "positive_share": rough.positive,
                "median_weight_ratio": rough.median_ratio, "p99_weight_ratio": rough.p99_ratio,
            }));
        }
        terminal.print(
            &format!(
                "{:#}",
                json!({ "version": 1, "cells": EVALUATION_CELLS, "rules": rows })
            ),
            &text,
        )
    }
}
