//! Remarks on a protocol that is allowed, but may not be what its author meant. Only tools show them.

mod selectable;

use partita_buffered::model::{Action, Selector};
use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_term::{RoleId, Set};

use super::replay::Site;
use super::stale::Exchange;
use super::{BufferedExplainer, SHARE_FOR_HELP};

impl BufferedExplainer<'_> {
    pub fn notes(&self) -> Vec<Diagnostic> {
        let mut options = Vec::new();
        for role in self.text().names().all_roles() {
            for node in self.model.reachable(self.model.role(role).start) {
                let branches = self.model.branches(node).iter().enumerate();
                options
                    .extend(branches.map(|(branch, it)| (role, Site { node, branch }, it.action)));
            }
        }
        let mut notes = Report::default();
        self.never_sent(&options, &mut notes);
        self.impossible_sends(&options, &mut notes);
        self.stale_replies(&options, &mut notes);
        notes.diagnostics
    }

    /// A label that a role offers and its peer never sends. The role may be written to work with
    /// other peers too, but it can also be a typo, or a label `timeout` where the option was meant.
    fn never_sent(&self, options: &[(RoleId, Site, Action)], notes: &mut Report) {
        let names = self.text().names();
        // The messages that need no note: those that some role sends, and those already noted.
        let sends = options.iter().filter(|(.., action)| action.is_send());
        let mut known: Set<_> = sends.filter_map(|(role, _, action)| action.step(*role)).collect();
        for &(role, site, action) in options {
            let Some(step) = action.step(role).filter(|&step| known.insert(step)) else { continue };
            let (from, to, label) =
                (names.role(step.sender), names.role(role), names.label(step.label));
            let message = format!("`{to}` offers `{label}`, which `{from}` never sends to it");
            let note = Diagnostic::new(Code::NeverSent, self.text().branch(site), message)
                .label("this branch is never taken");
            notes.add(|| match label {
                "timeout" => note.help(format!(
                    "here `timeout` is just a label; to stop waiting, make it an option of its own, as in `{{ {from}?…, timeout . P }}`"
                )),
                "gone" => note.help(format!(
                    "here `gone` is just a label; to go on without `{from}`, write `{{ {from}?…, gone {from} . P }}`"
                )),
                _ => note,
            });
        }
    }

    /// A send to `[waiting]`, or by status, where there can be no such member.
    fn impossible_sends(&self, options: &[(RoleId, Site, Action)], notes: &mut Report) {
        let (text, mut done) = (self.text(), Set::default());
        for &(role, _, action) in options {
            let Some(peer) = action.peer().filter(|_| action.is_send()) else { continue };
            let is_waiting = peer.selector == Selector::Waiting;
            if (!is_waiting && peer.among.is_empty()) || !done.insert((role, peer.role, is_waiting))
            {
                continue;
            }
            let (name, family) = (text.names().role(role), text.names().role(peer.role));
            for site in selectable::sends_to_nobody(self.model, role, peer.role, is_waiting) {
                let message = format!("`{name}` can never send `{}` here", text.word(site).text);
                let note = Diagnostic::new(Code::ImpossibleSend, text.branch(site), message);
                let note = if is_waiting {
                    note.label(format!("no member of `{family}` is ever waiting here"))
                        .note("a member is waiting only from when it is heard until anything is sent to it")
                        .help(format!("to send to it later too, give it a status with `as subscribed`, and send to `{family}[any subscribed]`"))
                } else {
                    note.label(format!("no member of `{family}` ever has such a status here"))
                };
                notes.add_once(|| note, text.written(site));
            }
        }
    }

    fn stale_replies(&self, options: &[(RoleId, Site, Action)], notes: &mut Report) {
        let (text, model, meter) = (self.text(), self.model, &mut self.share(SHARE_FOR_HELP));
        for &(asker, timeout, _) in options.iter().filter(|it| it.2 == Action::Timeout) {
            for beside in model.branches(timeout.node) {
                let Action::Receive(peer, reply) = beside.action else { continue };
                if meter.visits(model.nodes.len() + options.len()).is_err() {
                    return;
                }
                let exchange = Exchange { model, asker, replier: peer.role, reply };
                let Some(again) = exchange.asks_again(timeout) else { continue };
                let [asker, replier] = [asker, peer.role].map(|role| text.names().role(role));
                let reply = text.names().label(reply);
                let message = format!(
                    "`{asker}` may take a late `{reply}` from `{replier}` for the answer to a later request"
                );
                let note = Diagnostic::new(Code::StaleReply, text.branch(timeout), message)
                    .label(format!("`{asker}` stops waiting for `{reply}` here"))
                    .related(text.branch(again), "and asks again here, with that reply still to come")
                    .help("unless any answer will do, receive the late one before asking again, or put a number in each request and compare it");
                notes.add_once(|| note, text.written(timeout));
            }
        }
    }
}
