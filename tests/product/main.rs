//! The product from outside: the library and the command line. One binary, since linking is slow.

mod bad_input;
mod docs;
mod eigenvalues;
mod equations;
mod foreign;
mod layers;
mod rates;
mod results;
mod support;
mod workbench;
