package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;

import java.util.ArrayList;
import java.util.List;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;

/** What a class's constant pool says of it. Most classes need no closer look. */
final class Mentions {
  // Tags of constants.
  private static final int UTF8 = 1;
  private static final int CLASS = 7;
  private static final int FIELD = 9;
  private static final int METHOD = 10;
  private static final int INTERFACE_METHOD = 11;

  private final ClassReader reader;
  private final char[] buffer;
  private final List<FieldInsnNode> fields = new ArrayList<>();
  private final List<MethodInsnNode> methods = new ArrayList<>();
  private boolean library;
  private boolean initializer;
  private boolean others;

  Mentions(ClassReader reader) {
    this.reader = reader;
    buffer = new char[reader.getMaxStringLength()];
    for (int i = 1; i < reader.getItemCount(); i++) {
      int at = reader.getItem(i);
      switch (at == 0 ? 0 : reader.readByte(at - 1)) {
        case UTF8 -> {
          library |= startsWith(at, Names.ANNOTATIONS);
          initializer |= startsWith(at, "<clinit>");
        }
        case CLASS ->
            library |= startsWith(reader.getItem(reader.readUnsignedShort(at)), Names.LIBRARY);
        case FIELD, METHOD, INTERFACE_METHOD -> noteMember(at);
        default -> {}
      }
    }
  }

  private boolean startsWith(int text, String prefix) {
    boolean same = reader.readUnsignedShort(text) >= prefix.length();
    for (int i = 0; same && i < prefix.length(); i++) {
      same = reader.readByte(text + 2 + i) == prefix.charAt(i);
    }
    return same;
  }

  private void noteMember(int at) {
    String owner = reader.readClass(at, buffer);
    if (owner.equals(reader.getClassName())) {
      return;
    }
    int member = reader.getItem(reader.readUnsignedShort(at + 2));
    String name = reader.readUTF8(member, buffer);
    String descriptor = reader.readUTF8(member + 2, buffer);
    boolean ofJdk = Hierarchy.isOfJdk(owner);
    others |= !ofJdk;
    if (descriptor.startsWith("(")) {
      methods.add(new MethodInsnNode(INVOKEVIRTUAL, owner, name, descriptor));
    } else if (!ofJdk) {
      fields.add(new FieldInsnNode(GETFIELD, owner, name, descriptor));
    }
  }

  /** Whether it names any class or annotation of the library. */
  boolean usesLibrary() {
    return library;
  }

  /** Whether it has a static initializer, and uses any other class that is not the JDK's. */
  boolean hasInitializerAndFriends() {
    return initializer && others;
  }

  /** Those of other classes outside the JDK. The opcodes mean nothing. */
  List<FieldInsnNode> fields() {
    return fields;
  }

  /** Those of other classes. The opcodes mean nothing. */
  List<MethodInsnNode> methods() {
    return methods;
  }
}
