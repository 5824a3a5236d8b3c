//! The address by which limits tell clients apart.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use axum::http::{Extensions, HeaderMap};
use ipnet::IpNet;

/// A client's address. For IPv6 it is the /64, since one host commonly has all of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClientAddress(IpAddr);

impl ClientAddress {
    pub fn at(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }

    /// The nearest address that is not a trusted proxy, going from `peer` leftwards through `X-Forwarded-For`.
    /// Addresses further left were written by the client itself, so they are ignored.
    pub fn behind_proxies(peer: IpAddr, headers: &HeaderMap, trusted_proxies: &[IpNet]) -> Self {
        let mut address = peer.to_canonical();
        let headers = headers.get_all("x-forwarded-for").into_iter().rev();
        let mut hops = headers.flat_map(|header| header.as_bytes().rsplit(|byte| *byte == b',')).map(hop_address);
        while trusted_proxies.iter().any(|proxy| proxy.contains(&address)) {
            let Some(Some(hop)) = hops.next() else { break };
            address = hop.to_canonical();
        }
        Self::at(address)
    }

    /// The sender of a request, which the server has put in the request's extensions.
    pub fn of(request: &Extensions) -> Self {
        request.get().copied().unwrap_or(Self(Ipv6Addr::UNSPECIFIED.into()))
    }
}

/// Parses one address of `X-Forwarded-For`. Some proxies add the port.
fn hop_address(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}
