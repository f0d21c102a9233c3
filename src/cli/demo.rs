//! `signbridge demo`: the real gateway, a simulated sign of each family, and a simulated PLC.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};

use super::client::{DEMO_PORT, DEMO_WEB_PORT};
use super::run::stop_signal;
use super::{Failure, say};
use crate::demo::{self, Plc};
use crate::gateway::{Gateway, Options, StartError};
use crate::web;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The Modbus TCP port on this machine; 0 takes any free one
    #[arg(long, default_value_t = DEMO_PORT)]
    port: u16,
    /// The web page's port on this machine; 0 takes any free one [default: 8080, or else a free one]
    #[arg(long, value_name = "PORT")]
    web_port: Option<u16>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let stop = stop_signal()?;
    let listen = SocketAddr::from((Ipv4Addr::LOCALHOST, args.port));
    let options = Options { simulate: true, ..Options::default() };
    let scale = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let map = demo::map(listen, scale.local_addr()?)?;
    let gateway = Gateway::start(map, options).map_err(|error| match error {
        StartError::Modbus(error) if error.is_port_in_use() => format!(
            "the demo cannot listen on {listen}. If another demo is running, stop it; \
             or take another port with `signbridge demo --port {}`",
            args.port.max(DEMO_PORT).wrapping_add(1)
        ),
        other => other.to_string(),
    })?;
    let address = gateway.view().tcp_address.unwrap_or(listen);
    let (plc, site) = (Plc::default(), gateway.view().site());
    let page = web::serve(listen_for_browsers(args.web_port)?, gateway.view(), Some(plc.clone()))?;
    introduce(address, page);
    tokio::select! {
        () = stop => {}
        never = plc.run(address, &site.map) => match never {},
        never = plc.run_scale(scale) => match never {},
    }
    Ok(())
}

fn listen_for_browsers(port: Option<u16>) -> Result<TcpListener, Failure> {
    let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let Some(port) = port else { return Ok(bind(DEMO_WEB_PORT).or_else(|_| bind(0))?) };
    bind(port).map_err(|error| {
        format!("the web page cannot listen on port {port} ({error}); choose another `--web-port`")
            .into()
    })
}

fn introduce(address: SocketAddr, page: SocketAddr) {
    let program = std::env::args().next().unwrap_or_else(|| "signbridge".to_owned());
    let to = if address.port() == DEMO_PORT { String::new() } else { format!(" --to {address}") };
    let is_usual = to.is_empty() && page.port() == DEMO_WEB_PORT;
    let web = if is_usual { String::new() } else { format!(" --web {page}") };
    say(format_args!(
        "\nA simulated PLC is counting parts over Modbus TCP at {address}, onto six simulated signs.\n\
         A seventh shows what the gateway reads from a simulated scale.\n\
         See them, and play with them, at\n\n    http://{page}\n\n\
         Or in a second terminal, try:\n\n    \
         {program} write{to} press \"text1=HELLO\" mode=1\n    \
         {program} write{to} press mode=0 alarm1=on\n    \
         {program} write{to} everyone message=1\n    \
         {program} status{to}{web}\n\nCtrl-C stops the demo.\n"
    ));
}
