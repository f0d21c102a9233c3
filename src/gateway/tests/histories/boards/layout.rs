//! A map of signs and groups as plain data, the edits that users make to it, and its text.

use super::content::{Content, GROUP_WATCHDOG, Key, SIGN_WATCHDOG};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{ADDRESSES, CABLES, Line, family_keys};
use crate::gateway::tests::histories::history::MapFile;

const NO_UNIT: u8 = 0;

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub lines: [Line; CABLES],
    pub signs: Vec<Sign>,
    pub groups: Vec<Group>,
    /// The `after` of every watchdog.
    pub after: Ms,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sign {
    /// It is its unit too, if it has content.
    pub name: u8,
    /// The number of its display, counted through both cables.
    pub display: usize,
    pub content: Option<Content>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    pub name: u8,
    pub unit: u8,
    /// The names of its signs.
    pub members: Vec<u8>,
    pub content: Content,
}

/// The registers of a sign or of a group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    pub owner: Owner,
    /// [`NO_UNIT`] for a sign without one, which keeps any registers that it had.
    pub unit: u8,
    pub display: Option<usize>,
    pub content: Content,
    pub after: Ms,
}

/// Each has its name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Sign(u8),
    Group(u8),
}

/// `sign`, `group` and `block` count round those that the map has by then.
#[derive(Debug, Clone, PartialEq)]
pub enum Edit {
    /// It joins the group, if the map has any.
    AddSign {
        sign: Sign,
        group: usize,
    },
    RemoveSign {
        sign: usize,
    },
    /// It swaps with the sign that has the display already.
    MoveSign {
        sign: usize,
        display: usize,
    },
    /// Gives the sign a unit and this content, or takes them away.
    ToggleUnit {
        sign: usize,
        content: Content,
    },
    AddGroup(Group),
    RemoveGroup {
        group: usize,
    },
    RenameGroup {
        group: usize,
        name: u8,
    },
    RenumberGroup {
        group: usize,
        unit: u8,
    },
    ReverseGroups,
    ToggleMember {
        group: usize,
        sign: usize,
    },
    Set {
        block: usize,
        key: Key,
    },
    /// Puts the argument of `down` in another register or bit, or gives it another type.
    ChangeArgument {
        block: usize,
        keeps_register: bool,
    },
    /// Makes the gateway open the line's port again.
    ChangeLine {
        cable: usize,
    },
}

impl Block {
    pub fn has_same_place(&self, other: &Self) -> bool {
        (self.unit, self.display) == (other.unit, other.display)
    }

    /// Each of its texts has it.
    pub fn letter(&self) -> char {
        char::from(b'A' - 1 + self.unit)
    }

    pub fn watchdog_text(&self) -> &'static str {
        match self.owner {
            Owner::Sign(_) => SIGN_WATCHDOG,
            Owner::Group(_) => GROUP_WATCHDOG,
        }
    }

    fn to_toml(self) -> String {
        let mut toml = format!("unit = {}\n{}", self.unit, self.content.to_toml(self.letter()));
        if self.content.watchdog {
            let (after, show) = (self.after, self.watchdog_text());
            toml += &format!("watchdog = {{ after = '{after}ms', show = '{show}' }}\n");
        }
        toml
    }
}

impl Layout {
    /// Those that masters can reach: of the signs, and then of the groups.
    pub fn blocks(&self) -> Vec<Block> {
        let of_signs =
            self.signs.iter().filter(|it| it.content.is_some()).map(|it| self.sign_block(it));
        of_signs.chain(self.groups.iter().map(|group| self.group_block(group))).collect()
    }

    pub fn blocks_without_unit(&self) -> Vec<Block> {
        self.signs.iter().filter(|it| it.content.is_none()).map(|it| self.sign_block(it)).collect()
    }

    pub fn groups_of(&self, sign: &Sign) -> impl Iterator<Item = &Group> {
        self.groups.iter().filter(|group| group.members.contains(&sign.name))
    }

    /// The signs that a block's status tells of.
    pub fn signs_of(&self, owner: Owner) -> impl Iterator<Item = &Sign> {
        self.signs.iter().filter(move |sign| match owner {
            Owner::Sign(name) => sign.name == name,
            Owner::Group(name) => self.groups_of(sign).any(|group| group.name == name),
        })
    }

    /// Whether the map limits how old anything that the sign may show may be.
    pub fn has_time_limits(&self, sign: &Sign) -> bool {
        let mut contents = self.groups_of(sign).map(|group| group.content).chain(sign.content);
        contents.any(|content| content.has_time_limits())
    }

    /// A group without members and a sign without a source of content leave the map too. An edit
    /// that would give a bad map is left out.
    pub fn edit(&mut self, edit: &Edit) {
        let mut new = self.clone();
        new.edit_signs_and_keys(edit);
        new.edit_groups(edit);
        for group in &mut new.groups {
            group.members.retain(|&name| new.signs.iter().any(|sign| sign.name == name));
        }
        new.groups.retain(|group| !group.members.is_empty());
        let is_member = |name| new.groups.iter().any(|group| group.members.contains(&name));
        new.signs.retain(|sign| sign.content.is_some() || is_member(sign.name));
        if new.is_valid() {
            *self = new;
        }
    }

    fn edit_signs_and_keys(&mut self, edit: &Edit) {
        let count = self.signs.len();
        match *edit {
            Edit::AddSign { sign, .. } => self.signs.push(sign),
            Edit::RemoveSign { sign } => drop(self.signs.remove(sign % count)),
            Edit::MoveSign { sign, display } => {
                let old = self.signs[sign % count].display;
                if let Some(other) = self.signs.iter_mut().find(|it| it.display == display) {
                    other.display = old;
                }
                self.signs[sign % count].display = display;
            }
            Edit::ToggleUnit { sign, content } => {
                let own = &mut self.signs[sign % count].content;
                *own = own.xor(Some(content));
            }
            Edit::Set { block, key } => {
                let block = block % self.blocks().len();
                self.contents().nth(block).unwrap().set(key);
            }
            Edit::ChangeArgument { block, keeps_register } => {
                let mut timed: Vec<_> = self.contents().filter(|it| it.down.is_some()).collect();
                if let Some(index) = block.checked_rem(timed.len()) {
                    timed[index].change_argument(keeps_register);
                }
            }
            Edit::ChangeLine { cable } => self.lines[cable].retries ^= 1,
            _ => {}
        }
    }

    fn edit_groups(&mut self, edit: &Edit) {
        let count = self.groups.len();
        match *edit {
            Edit::AddGroup(ref group) => self.groups.push(group.clone()),
            _ if count == 0 => {}
            Edit::AddSign { sign, group } => self.groups[group % count].members.push(sign.name),
            Edit::RemoveGroup { group } => drop(self.groups.remove(group % count)),
            Edit::RenameGroup { group, name } => self.groups[group % count].name = name,
            Edit::RenumberGroup { group, unit } => self.groups[group % count].unit = unit,
            Edit::ReverseGroups => self.groups.reverse(),
            Edit::ToggleMember { group, sign } => {
                let name = self.signs[sign % self.signs.len()].name;
                let members = &mut self.groups[group % count].members;
                match members.iter().position(|&member| member == name) {
                    Some(index) => drop(members.remove(index)),
                    None => members.push(name),
                }
            }
            _ => {}
        }
    }

    /// In the order of [`blocks`](Self::blocks).
    fn contents(&mut self) -> impl Iterator<Item = &mut Content> {
        let of_signs = self.signs.iter_mut().filter_map(|sign| sign.content.as_mut());
        of_signs.chain(self.groups.iter_mut().map(|group| &mut group.content))
    }

    fn is_valid(&self) -> bool {
        fn differ<T, K: PartialEq>(items: &[T], key: fn(&T) -> K) -> bool {
            (0..items.len())
                .all(|index| items[..index].iter().all(|it| key(it) != key(&items[index])))
        }
        !self.signs.is_empty()
            && differ(&self.signs, |sign| sign.name)
            && differ(&self.signs, |sign| sign.display)
            && differ(&self.groups, |group| group.name)
            && differ(&self.groups, |group| group.unit)
    }

    fn sign_block(&self, sign: &Sign) -> Block {
        Block {
            owner: Owner::Sign(sign.name),
            unit: if sign.content.is_some() { sign.name } else { NO_UNIT },
            display: Some(sign.display),
            content: sign.content.unwrap_or(Content::PLAIN),
            after: self.after,
        }
    }

    fn group_block(&self, group: &Group) -> Block {
        let (owner, content) = (Owner::Group(group.name), group.content);
        Block { owner, unit: group.unit, display: None, content, after: self.after }
    }
}

impl MapFile for Layout {
    fn to_toml(&self) -> String {
        let mut toml = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
        for (cable, line) in self.lines.iter().enumerate() {
            toml += &line.to_toml(cable);
        }
        for sign in &self.signs {
            let (line, address) =
                (self.lines[sign.display / ADDRESSES], sign.display % ADDRESSES + 1);
            toml +=
                &format!("[sign.s{}]\nline = 'l{}'\naddress = {address}\n", sign.name, line.name);
            toml += &format!("colour = 'green'\n{}\n", family_keys(line.family));
            toml.extend(sign.content.map(|_| self.sign_block(sign).to_toml()));
        }
        for group in &self.groups {
            let members: Vec<_> = group.members.iter().map(|name| format!("s{name}")).collect();
            toml += &format!("[group.g{}]\nsigns = {members:?}\n", group.name);
            toml += &self.group_block(group).to_toml();
        }
        toml
    }
}
