#[derive(clap::Args)]
pub struct Serve{}
impl Serve{pub fn run(self)->Result<(),crate::cli::Failure>{todo!()}}