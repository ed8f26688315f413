//! A user.

use std::sync::Arc;

use anyhow::Result;
use futuresdr::prelude::connect;

use super::{Node, chains, new_flowgraph};
use crate::blocks::{Control, UserDecoder, UserLink};
use crate::link::{Link, Transfer, UserStatus};
use crate::modem::Listening;
use crate::radio::Radio;
use crate::units::{Station, User};

/// Builds a user's flowgraph on `radio`. `transfer` holds the data to send, and takes what arrives.
pub fn flowgraph(
    link: &Arc<Link>,
    user: User,
    radio: Radio,
    transfer: Transfer,
    control: Control,
) -> Result<Node<UserStatus>> {
    let mut fg = new_flowgraph();
    let receiver = chains::receiver(&mut fg, link, Listening::Downlink, radio.receiver, &control)?;
    let user_decoder = UserDecoder::new(link.clone(), user);
    let user_link = UserLink::new(
        link.clone(),
        user,
        radio.capabilities,
        transfer,
        control.clone(),
    );
    let status = user_link.status();
    let transmitter = chains::transmitter(
        &mut fg,
        link,
        Station::User(user),
        radio.transmitter,
        &control,
    )?;

    connect!(fg, receiver > user_decoder > user_link > transmitter;
                 user_link.own > own.user_decoder);
    Ok(Node::new(fg, control, status))
}
