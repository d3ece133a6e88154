//! The product from outside: the library and the command line. One binary, since linking is slow.

mod bad_input;
mod closed_forms;
mod conductors;
mod devices;
mod docs;
mod eigenvalues;
mod equations;
mod files;
mod foreign;
mod hard_problems;
mod hp;
mod inputs;
mod layers;
mod near;
mod nonlinear;
mod partners;
mod points;
mod quantities;
mod rates;
mod results;
mod slurm;
mod support;
mod tables;
mod trust;
mod workbench;
