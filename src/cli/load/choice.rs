//! Which port the board is on. No port is opened to find that out.

use serialport::{SerialPortInfo, SerialPortType};

use crate::Failure;

/// The port that the user has named, or else the only one on USB.
pub fn port(named: Option<&str>) -> Result<String, Failure> {
    if let Some(name) = named {
        return Ok(name.to_owned());
    }
    let ports = serialport::available_ports().map_err(|error| {
        Failure::Usage(format!("cannot list the serial ports ({error}): name one with --port"))
    })?;
    choose(ports).map_err(Failure::Usage)
}

fn choose(mut ports: Vec<SerialPortInfo>) -> Result<String, String> {
    // macOS has each port twice, and opening it as `tty.` would wait for a carrier.
    ports.retain(|port| !port.port_name.starts_with("/dev/tty."));
    ports.sort_by(|a, b| a.port_name.cmp(&b.port_name));
    let (usb, others): (Vec<_>, Vec<_>) =
        ports.into_iter().partition(|port| matches!(port.port_type, SerialPortType::UsbPort(_)));
    let none = "there is no USB serial port: plug the board in, with a cable that carries data";
    match &usb[..] {
        [only] => Ok(only.port_name.clone()),
        [] if others.is_empty() => Err(format!("{none}, or name its port with --port")),
        [] => Err(format!("{none}, or choose one of these with --port:{}", list(&others))),
        _ => Err(format!("there are several USB serial ports: choose with --port{}", list(&usb))),
    }
}

fn list(ports: &[SerialPortInfo]) -> String {
    let mut text = String::new();
    for port in ports {
        text += &format!("\n  {}", port.port_name);
        if let SerialPortType::UsbPort(usb) = &port.port_type {
            text += &format!("  {:04x}:{:04x}", usb.vid, usb.pid);
            for word in [&usb.manufacturer, &usb.product, &usb.serial_number].into_iter().flatten()
            {
                text += &format!(" {}", word.replace(char::is_control, " "));
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use serialport::UsbPortInfo;

    use super::*;

    fn usb(name: &str) -> SerialPortInfo {
        let (manufacturer, product) = (Some("FTDI".to_owned()), None);
        let info =
            UsbPortInfo { vid: 0x403, pid: 0x6001, serial_number: None, manufacturer, product };
        SerialPortInfo { port_name: name.to_owned(), port_type: SerialPortType::UsbPort(info) }
    }

    fn built_in(name: &str) -> SerialPortInfo {
        SerialPortInfo { port_name: name.to_owned(), port_type: SerialPortType::PciPort }
    }

    #[test]
    fn the_only_usb_port_is_taken() {
        assert_eq!(choose(vec![built_in("COM1"), usb("COM4")]).unwrap(), "COM4");
        assert_eq!(
            choose(vec![usb("/dev/tty.usb1"), usb("/dev/cu.usb1")]).unwrap(),
            "/dev/cu.usb1"
        );
    }

    #[test]
    fn several_are_listed() {
        let message = choose(vec![usb("COM5"), built_in("COM1"), usb("COM4")]).unwrap_err();
        assert!(message.ends_with("--port\n  COM4  0403:6001 FTDI\n  COM5  0403:6001 FTDI"));
    }

    #[test]
    fn another_kind_of_port_is_never_taken() {
        assert!(choose(vec![built_in("COM1")]).unwrap_err().ends_with("--port:\n  COM1"));
        assert!(choose(Vec::new()).unwrap_err().contains("plug the board in"));
    }
}
